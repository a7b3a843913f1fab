!> Program 4: the Pearson type I curve on ages 15 to 50, from its mean and mode.
module classic_pearson1
  use classic_common, only: converged, finite, groups, invalid_input, no_solution, &
                            not_a_number, unsuitable
  use classic_precision, only: wp
  implicit none
  private
  public :: pearson1, pearson1_from_moments

  integer, parameter, public :: span = 35  !< years from 15 to 50

contains

  pure subroutine pearson1(married, total, corrected, estimate, relative, fitted, &
                           trace, rows, status)
    real(wp), intent(in) :: married(3)   !< women still married: 20-24, 25-29, all ages
    real(wp), intent(in) :: total        !< sum of the seven rates
    logical, intent(in) :: corrected
    real(wp), intent(out) :: estimate(5)         !< m1, m2, mode, mean, P
    real(wp), intent(out) :: relative(groups)    !< each group's share of births
    real(wp), intent(out) :: fitted(groups)
    real(wp), intent(out) :: trace(3, span + 1)  !< the normalising sum: age, term, sum so far
    integer, intent(out) :: rows                 !< entries of trace that were filled
    integer, intent(out) :: status

    estimate = not_a_number()
    relative = not_a_number()
    fitted = not_a_number()
    rows = 0
    status = invalid_input
    if (.not. all(finite([married, total])) .or. any([married, total] <= 0)) return

    estimate = modal(married)
    associate (m => estimate(1:2), mode => estimate(3), mean => estimate(4), p => estimate(5))
      if (.not. p <= 8) then
        status = unsuitable
      else if (mode < 16) then
        status = no_solution
      else
        status = converged
        if (corrected) then
          call exact_shares(mode - 15, m, relative, trace, rows)
          ! The listing joins these two tests with .AND., so it never refuses.
          if (mean < 28.1_wp .or. mean > 30) status = unsuitable
        else
          ! N is an integer by FORTRAN's implicit typing, so the curve's mode is cut to a year.
          call printed_shares(int(mode - 15), m, relative, trace, rows)
        end if
        fitted = total*relative
      end if
    end associate
  end subroutine pearson1

  !> The corrected curve for an observed mean and mode, where program 4 guesses both.
  pure subroutine pearson1_from_moments(mean, mode, total, estimate, relative, fitted, &
                                        trace, rows, status)
    real(wp), intent(in) :: mean, mode, total
    real(wp), intent(out) :: estimate(5), relative(groups), fitted(groups), trace(3, span + 1)
    integer, intent(out) :: rows, status

    estimate = [exponents(mean, mode), mode, mean, not_a_number()]
    relative = not_a_number()
    rows = 0
    status = no_solution
    if (all(finite(estimate(1:2)) .and. estimate(1:2) > 0)) then
      call exact_shares(mode - 15, estimate(1:2), relative, trace, rows)
      status = converged
    end if
    fitted = total*relative
  end subroutine pearson1_from_moments

  !> m1, m2, mode, mean and P, the yearly percentage rise in the married from 20-24 to 25-29.
  pure function modal(married) result(estimate)
    real(wp), intent(in) :: married(3)
    real(wp) :: estimate(5), younger, older, p, mode, mean

    younger = married(1)/married(3)
    older = married(2)/married(3)
    p = 100*(older - younger)/(5*younger)
    mode = p + 22
    mean = mode + 2.5_wp
    estimate = [exponents(mean, mode), mode, mean, p]
  end function modal

  pure function exponents(mean, mode) result(m)
    real(wp), intent(in) :: mean, mode
    real(wp) :: m(2)

    m(1) = (mode - 15)*(span - 2*(mean - 15))/(span*(mean - mode))
    m(2) = (span - (mode - 15))*m(1)/(mode - 15)
  end function exponents

  !> The curve at x years from its mode, which lies a1 years after age 15.
  pure real(wp) function ordinate(x, a1, m)
    real(wp), intent(in) :: x, a1, m(2)

    ordinate = max(1 + x/a1, 0.0_wp)**m(1)*max(1 - x/(span - a1), 0.0_wp)**m(2)
  end function ordinate

  !> The sum over whole ages that the listing takes for the area under the curve.
  pure subroutine per(n, m, trace, area)
    integer, intent(in) :: n
    real(wp), intent(in) :: m(2)
    real(wp), intent(out) :: trace(3, span + 1), area
    real(wp) :: term
    integer :: year

    area = 0
    do year = 0, span
      term = ordinate(real(year - n, wp), real(n, wp), m)
      area = area + term
      trace(:, year + 1) = [real(15 + year, wp), term, area]
    end do
  end subroutine per

  !> Simpson's rule on each group, over per's sum: the shares do not add to 1.
  pure subroutine printed_shares(n, m, relative, trace, rows)
    integer, intent(in) :: n
    real(wp), intent(in) :: m(2)
    real(wp), intent(out) :: relative(groups), trace(3, span + 1)
    integer, intent(out) :: rows
    real(wp) :: area, y(0:4)
    integer :: group, i

    call per(n, m, trace, area)
    rows = span + 1
    do group = 1, groups
      y = [(ordinate(5*(group - 1) - n + 1.25_wp*i, real(n, wp), m)/area, i=0, 4)]
      relative(group) = 1.25_wp*(y(0) + y(4) + 4*(y(1) + y(3)) + 2*y(2))/3
    end do
  end subroutine printed_shares

  !> Each group's integral by the tanh-sinh rule, which the infinite slope at 15 does not upset.
  pure subroutine exact_shares(a1, m, relative, trace, rows)
    real(wp), intent(in) :: a1, m(2)
    real(wp), intent(out) :: relative(groups), trace(3, span + 1)
    integer, intent(out) :: rows
    real(wp), parameter :: spacing = 1/32.0_wp
    real(wp) :: area, t, offset, weight
    integer :: group, node

    area = 0
    do group = 1, groups
      relative(group) = 0
      do node = -120, 120
        t = node*spacing
        offset = 2.5_wp*tanh(sinh(t))
        weight = 2.5_wp*spacing*cosh(t)/cosh(sinh(t))**2
        relative(group) = relative(group) + weight*ordinate(5*group - 2.5_wp + offset - a1, a1, m)
      end do
      area = area + relative(group)
      trace(:, group) = [real(10 + 5*group, wp), relative(group), area]
    end do
    rows = groups
    relative = relative/area
  end subroutine exact_shares
end module classic_pearson1
