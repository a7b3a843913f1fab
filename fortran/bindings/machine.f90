!> What f2py reads about the processor and the compiler.
module machine
  implicit none
  private
  public :: compiler, vector_level

contains

  subroutine vector_level(level)
    use processor, only: fertfit_vector_level
    integer, intent(out) :: level  !< 0 baseline, 1 AVX2, 2 AVX-512

    level = fertfit_vector_level()
  end subroutine vector_level

  subroutine compiler(name)
    use, intrinsic :: iso_fortran_env, only: compiler_version
    character(len=120), intent(out) :: name

    name = compiler_version()
  end subroutine compiler
end module machine
