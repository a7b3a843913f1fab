!> The yardstick of speed.py: MINPACK's lmder1 on the Hadwiger curve, with an analytic Jacobian.
module minpack_hadwiger
  use, intrinsic :: iso_c_binding, only: c_double, c_int
  implicit none
  private
  public :: fit_all

  ! MINPACK's callback takes no context.
  real(c_double), allocatable :: x(:), y(:)

contains

  subroutine fit_all(points, rows, ages, rates, starts, sse) bind(c)
    integer(c_int), value, intent(in) :: points, rows
    real(c_double), intent(in) :: ages(points), rates(points, rows), starts(3, rows)
    real(c_double), intent(out) :: sse(rows)
    real(c_double) :: p(3), residuals(points), jacobian(points, 3), work(15 + points)
    integer :: row, info, pivots(3)

    x = ages
    do row = 1, rows
      y = rates(:, row)
      p = starts(:, row)
      call lmder1(hadwiger, points, 3, p, residuals, jacobian, points, &
                  sqrt(epsilon(p)), info, pivots, work, size(work))
      sse(row) = sum(residuals**2)
    end do
  end subroutine fit_all

  subroutine hadwiger(m, n, p, residuals, jacobian, leading, wanted)
    integer, intent(in) :: m, n, leading, wanted
    real(c_double), intent(in) :: p(n)
    real(c_double), intent(inout) :: residuals(m), jacobian(leading, n)
    real(c_double) :: distance(m), f(m)

    associate (a => p(1), b => p(2), c => p(3))
      distance = c/x + x/c - 2
      f = a*b/x*sqrt(c/x)*exp(-b**2*distance)
      if (wanted == 1) then
        residuals = f - y
      else
        jacobian(:m, 1) = f/a
        jacobian(:m, 2) = f*(1/b - 2*b*distance)
        jacobian(:m, 3) = f*(0.5_c_double/c - b**2*(1/x - x/c**2))
      end if
    end associate
  end subroutine hadwiger
end module minpack_hadwiger
