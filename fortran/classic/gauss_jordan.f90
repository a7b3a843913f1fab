!> Program 1's matrix inverse: Gauss-Jordan elimination with partial pivoting.
module gauss_jordan
  use classic_precision, only: wp
  implicit none
  private
  public :: inv

contains

  pure subroutine inv(a, b, failed)
    real(wp), intent(inout) :: a(2, 2)  !< the matrix; destroyed
    real(wp), intent(out) :: b(2, 2)    !< its inverse
    logical, intent(out) :: failed      !< a pivot was exactly zero
    real(wp) :: pivot, factor
    integer :: i, k, pivot_row

    b = reshape([1, 0, 0, 1], shape(b))
    do k = 1, 2
      pivot_row = find(a, k)
      if (pivot_row /= k) then
        call change(a, k, pivot_row)
        call change(b, k, pivot_row)
      end if
      pivot = a(k, k)
      failed = abs(pivot) <= 0
      if (failed) return
      a(k, :) = a(k, :)/pivot
      b(k, :) = b(k, :)/pivot
      do i = 1, 2
        if (i == k) cycle
        factor = -a(i, k)
        call row(a, k, i, factor)
        call row(b, k, i, factor)
      end do
    end do
  end subroutine inv

  !> The row, from k down, with the largest entry in column k.
  pure integer function find(a, k)
    real(wp), intent(in) :: a(:, :)
    integer, intent(in) :: k
    integer :: i

    find = k
    do i = k + 1, size(a, 1)
      if (abs(a(i, k)) > abs(a(find, k))) find = i
    end do
  end function find

  !> Swap rows k and j from column k on, as printed. That would spoil an inverse beyond 2 by 2.
  pure subroutine change(a, k, j)
    real(wp), intent(inout) :: a(:, :)
    integer, intent(in) :: k, j

    a([k, j], k:) = a([j, k], k:)
  end subroutine change

  !> Add a multiple of row k to row j.
  pure subroutine row(a, k, j, factor)
    real(wp), intent(inout) :: a(:, :)
    integer, intent(in) :: k, j
    real(wp), intent(in) :: factor

    a(j, :) = a(j, :) + a(k, :)*factor
  end subroutine row
end module gauss_jordan
