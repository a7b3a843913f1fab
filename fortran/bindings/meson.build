py.extension_module(
  '_classic',
  'classic.f90',
  custom_target(
    input: 'classic.f90',
    output: ['_classicmodule.c', '_classic-f2pywrappers2.f90'],
    command: f2py + '_classic',
  ),
  dependencies: f2py_dep,
  link_with: classic_double,
  link_language: 'fortran',
  subdir: 'fertfit',
  install: true,
)
