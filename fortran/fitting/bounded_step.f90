!> The damped Gauss-Newton step inside a box, by the active-set method.
!> Loops over a triangle are written with tests, because only then do they unroll.
module bounded_step
  use humps, only: most_coordinates
  use lane_math, only: lanes, wp
  use normal_equations, only: quadratic
  implicit none
  private
  public :: propose

contains

  !> Head for the minimum; hold the first coordinate that meets its bound, and aim again.
  pure subroutine propose(n, lower, upper, theta, at, extra, damping, trial, gain)
    integer, value, intent(in) :: n
    real(wp), intent(in) :: lower(most_coordinates), upper(most_coordinates)
    real(wp), intent(in) :: theta(lanes, most_coordinates), damping(lanes, most_coordinates)
    type(quadratic), intent(in) :: at
    real(wp), intent(in) :: extra(lanes, most_coordinates, most_coordinates)  !< learnt curvature
    real(wp), intent(inout) :: trial(lanes, most_coordinates)
    real(wp), intent(out) :: gain(lanes)  !< the predicted fall of the sum of squares
    real(wp) :: hessian(lanes, most_coordinates, most_coordinates)
    real(wp), dimension(lanes, most_coordinates) :: free, pull, move, reach
    real(wp) :: fraction(lanes), walking(lanes), wall(lanes)
    integer :: pass, j, k

    do j = 1, n
      wall = merge(upper(j) - theta(:, j), theta(:, j) - lower(j), at%pull(:, j) > 0)
      free(:, j) = merge(1.0_wp, 0.0_wp, wall > 0)
      trial(:, j) = theta(:, j)
      pull(:, j) = at%pull(:, j)
      do k = 1, n
        if (k <= j) hessian(:, j, k) = at%hessian(:, j, k) + extra(:, j, k)
      end do
    end do
    ! A lane that has arrived must not move in passes made for the others.
    walking = 1
    do pass = 1, most_coordinates
      call solve(n, hessian, damping, free, pull, move)
      fraction = walking
      do j = 1, n
        wall = merge(upper(j) - trial(:, j), trial(:, j) - lower(j), move(:, j) > 0)
        reach(:, j) = merge(wall/abs(move(:, j)), 2.0_wp, abs(move(:, j)) > wall)
        fraction = min(fraction, reach(:, j))
      end do
      do j = 1, n
        wall = merge(upper(j), lower(j), move(:, j) > 0)
        trial(:, j) = max(lower(j), min(trial(:, j) + fraction*move(:, j), upper(j)))
        trial(:, j) = merge(wall, trial(:, j), reach(:, j) <= fraction)
        free(:, j) = merge(0.0_wp, free(:, j), reach(:, j) <= fraction)
        pull(:, j) = (1 - fraction)*pull(:, j)
      end do
      walking = merge(walking, 0.0_wp, fraction < 1)
      if (sum(walking) <= 0) exit
    end do

    gain = 0
    do j = 1, n
      move(:, j) = trial(:, j) - theta(:, j)
      wall = 2*at%pull(:, j) - hessian(:, j, j)*move(:, j)
      do k = 1, n
        if (k < j) wall = wall - 2*hessian(:, j, k)*move(:, k)
      end do
      gain = gain + wall*move(:, j)
    end do
  end subroutine propose

  !> Solve for the free coordinates by L D L' factors; the others do not move.
  pure subroutine solve(n, hessian, damping, free, pull, move)
    integer, value, intent(in) :: n
    real(wp), intent(in) :: hessian(lanes, most_coordinates, most_coordinates)
    real(wp), dimension(lanes, most_coordinates), intent(in) :: damping, free, pull
    real(wp), intent(out) :: move(lanes, most_coordinates)
    real(wp) :: a(lanes, most_coordinates, most_coordinates), inverse(lanes, most_coordinates)
    real(wp) :: multiple(lanes)
    integer :: i, j, k

    do j = 1, n
      move(:, j) = pull(:, j)
      do k = 1, n
        if (k <= j) a(:, j, k) = hessian(:, j, k)
      end do
    end do
    do k = 1, n
      inverse(:, k) = free(:, k)/(max(a(:, k, k), 0.0_wp) + damping(:, k))
      do j = 1, n
        if (j <= k) cycle
        multiple = a(:, j, k)*inverse(:, k)
        move(:, j) = move(:, j) - multiple*move(:, k)
        do i = 1, n
          if (i > k .and. i <= j) a(:, j, i) = a(:, j, i) - multiple*a(:, i, k)
        end do
      end do
    end do
    do k = n, 1, -1
      do j = 1, n
        if (j > k) move(:, k) = move(:, k) - a(:, j, k)*move(:, j)
      end do
      move(:, k) = move(:, k)*inverse(:, k)
    end do
  end subroutine solve
end module bounded_step
