!> What f2py reads of the fitting engine. A schedule is a column here and a row in NumPy.
module kernels
  use, intrinsic :: iso_fortran_env, only: int8, real64
  implicit none
  private
  public :: fit, shape_and_derivatives

contains

  subroutine fit(curve, count, bounds, doubt, scattered, ages, widths, rates, root_weights, &
                 parameters, sse, status, n, points, groups, rows, weight_rows)
    !f2py threadsafe
    use engine, only: fit_rows
    use humps, only: new_model
    use registry, only: curve_named
    use schedules, only: new_grid
    use search, only: effort
    character(len=*), intent(in) :: curve
    integer, intent(in) :: count  !< of humps
    integer, intent(in) :: n, points, groups, rows, weight_rows
    real(real64), intent(in) :: bounds(n, 2)  !< of one hump's shape parameters
    real(real64), intent(in) :: doubt
    integer, intent(in) :: scattered
    real(real64), intent(in) :: ages(points)  !< every year of every group, offset included
    integer, intent(in) :: widths(groups)
    real(real64), intent(in) :: rates(groups, rows), root_weights(groups, weight_rows)
    real(real64), intent(out) :: parameters(count*(n + 1), rows), sse(rows)
    integer(int8), intent(out) :: status(rows)

    call fit_rows(new_model(curve_named(curve), count, bounds), new_grid(ages, widths), &
                  effort(doubt, scattered), rates, root_weights, parameters, sse, status)
  end subroutine fit

  !> One hump as the engine sees it, for checking its derivatives.
  subroutine shape_and_derivatives(curve, theta, ages, columns, n, points)
    use humps, only: hump
    use lane_math, only: lanes
    use registry, only: curve_named
    use schedules, only: age_grid, new_grid
    character(len=*), intent(in) :: curve
    integer, intent(in) :: n, points
    real(real64), intent(in) :: theta(n), ages(points)
    real(real64), intent(out) :: columns(points, n + 1)
    real(real64), allocatable :: every_lane(:, :, :)
    type(hump) :: chosen
    type(age_grid) :: grid

    allocate (every_lane(lanes, points, n + 1))
    chosen = curve_named(curve)
    grid = new_grid(ages, [points])
    call chosen%evaluate(points, n, grid%ages, spread(theta, 1, lanes), every_lane)
    columns = every_lane(1, :, :)
  end subroutine shape_and_derivatives
end module kernels
