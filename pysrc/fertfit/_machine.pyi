"""fortran/bindings/machine.f90, as f2py presents it."""

class _Machine:
    def vector_level(self) -> int: ...
    def compiler(self) -> bytes: ...

machine: _Machine
