!> The part of the Hessian that Gauss-Newton leaves out, learnt from the steps taken (the secant
!> update of Dennis, Gay and Welsch). Real schedules leave large residuals, on which Gauss-Newton
!> alone converges only linearly.
module curvature
  use humps, only: most_coordinates
  use lane_math, only: lanes, wp
  use normal_equations, only: quadratic
  implicit none
  private
  public :: learn_curvature

  !> Learn only from steps that gain less than this share: larger ones outrun the quadratic.
  real(wp), parameter :: local = 0.02_wp

contains

  pure subroutine learn_curvature(n, theta, here, trial, there, extra)
    integer, value, intent(in) :: n
    real(wp), dimension(lanes, most_coordinates), intent(in) :: theta, trial
    type(quadratic), intent(in) :: here, there
    real(wp), intent(inout) :: extra(lanes, most_coordinates, most_coordinates)  !< lower triangle
    real(wp), dimension(lanes, most_coordinates) :: step, bent, miss
    real(wp), dimension(lanes) :: inverse, along, trust
    integer :: j, k

    do j = 1, n
      step(:, j) = trial(:, j) - theta(:, j)
    end do
    inverse = tiny(inverse)
    along = 0
    do j = 1, n
      bent(:, j) = 0
      miss(:, j) = here%pull(:, j) - there%pull(:, j)
      do k = 1, n
        bent(:, j) = bent(:, j) + there%hessian(:, max(j, k), min(j, k))*step(:, k)
        miss(:, j) = miss(:, j) - extra(:, max(j, k), min(j, k))*step(:, k)
      end do
      miss(:, j) = miss(:, j) - bent(:, j)
      inverse = inverse + bent(:, j)*step(:, j)
      along = along + miss(:, j)*step(:, j)
    end do
    ! Forget everything after a step that failed, was large, or found a wholly different slope.
    trust = min(here%sse - there%sse, there%sse - (1 - local)*here%sse, 0.7_wp*inverse - abs(along))
    inverse = 1/inverse
    do j = 1, n
      bent(:, j) = bent(:, j)*inverse
      miss(:, j) = miss(:, j) - along/2*bent(:, j)
    end do
    do j = 1, n
      do k = 1, n
        if (k > j) cycle
        along = extra(:, j, k) + miss(:, j)*bent(:, k) + bent(:, j)*miss(:, k)
        extra(:, j, k) = merge(along, 0.0_wp, trust > 0)
      end do
    end do
  end subroutine learn_curvature
end module curvature
