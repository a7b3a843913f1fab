!> Working precision of the stand-alone programs, as in the originals.
module classic_precision
  use, intrinsic :: iso_fortran_env, only: real32
  implicit none
  private

  integer, parameter, public :: wp = real32
end module classic_precision
