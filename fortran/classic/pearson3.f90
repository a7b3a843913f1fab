!> Program 3: the curve k (x - s)**2 exp(-2 (x - s)/m), cut off at age u, with a given mean.
module classic_pearson3
  use classic_common, only: converged, diverged, finite, invalid_input, no_solution, &
                            not_a_number, not_converged, settled
  use classic_precision, only: wp
  implicit none
  private
  public :: pearson3

  integer, parameter, public :: oldest_age = 120  !< limit on u and on the groups

contains

  pure subroutine pearson3(u, s, tfr, mean, m0, layout, iterations, corrected, &
                           estimate, table, written, trace, rows, status)
    real(wp), intent(in) :: u, s       !< last and first age of fertility
    real(wp), intent(in) :: tfr, mean
    real(wp), intent(in) :: m0         !< first value of m; zero for the paper's rule
    integer, intent(in) :: layout(3)   !< width of a group, and where the first and last begin
    integer, intent(in) :: iterations
    logical, intent(in) :: corrected
    real(wp), intent(out) :: estimate(2)                !< m, k
    real(wp), intent(out) :: table(3, oldest_age + 1)   !< rate, and the ages integrated over
    integer, intent(out) :: written                     !< entries of table that were filled
    real(wp), intent(out) :: trace(2, iterations + 1)   !< m, ff(m); the start first
    integer, intent(out) :: rows                        !< entries of trace that were filled
    integer, intent(out) :: status
    real(wp) :: m, k, lower, upper
    integer :: age

    estimate = not_a_number()
    written = 0
    rows = 0
    status = invalid_input
    if (.not. all(finite([u, s, tfr, mean, m0])) .or. iterations < 0) return
    if (tfr <= 0 .or. m0 < 0 .or. s < 0 .or. mean <= s .or. u <= mean .or. u > oldest_age) return
    if (layout(1) < 1 .or. layout(2) < 0 .or. layout(3) < layout(2)) return
    if (any(layout > oldest_age)) return

    ! As m grows the curve tends to a parabola, whose mean is three quarters of the way to u.
    status = no_solution
    if (mean - s >= 0.75_wp*(u - s)) return
    call mkh(u, s, mean, m0, corrected, trace, rows, status)
    if (status == diverged) return

    m = trace(1, rows)
    k = 4*tfr/(m*(m**2 - 2*f(u, s, m)))
    estimate = [m, k]
    age = layout(2)
    do while (age <= layout(3))
      lower = max(real(age, wp), s)
      if (corrected) then
        lower = min(lower, u)
        upper = max(min(real(age + layout(1), wp), u), lower)
      else
        ! A whole width from s overlaps the next group; past u the integral runs backwards.
        upper = min(lower + layout(1), u)
        age = int(lower)
      end if
      written = written + 1
      table(:, written) = [k*m/(2*layout(1))*(f(lower, s, m) - f(upper, s, m)), lower, upper]
      age = age + layout(1)
    end do
  end subroutine pearson3

  !> Solve the mean-age equation ff(m) = 0 by Newton's method (section 3, iii).
  pure subroutine mkh(u, s, mean, m0, corrected, trace, rows, status)
    real(wp), intent(in) :: u, s, mean, m0
    logical, intent(in) :: corrected
    real(wp), intent(out) :: trace(:, :)
    integer, intent(out) :: rows, status
    real(wp) :: m, next, below, above

    m = m0
    if (m0 <= 0) m = max(mean - 0.85_wp*s - 5.75_wp, 0.6667_wp*(mean - s))
    below = 0
    above = huge(m)
    rows = 1
    trace(:, 1) = [m, ff(m, u, s, mean)]
    status = not_converged
    do while (rows < size(trace, 2))
      next = m - trace(2, rows)/gg(m, u, s, mean, corrected)
      status = merge(converged, not_converged, settled(next - m, m))
      if (corrected .and. status /= converged) then
        ! ff is positive below the root: keep the steps inside the bracket that this gives.
        if (trace(2, rows) > 0) below = m
        if (trace(2, rows) < 0) above = m
        if (.not. (next > below .and. next < above)) next = min((below + above)/2, 2*m)
      end if
      rows = rows + 1
      trace(:, rows) = [next, ff(next, u, s, mean)]
      if (.not. (all(finite(trace(:, rows))) .and. next > 0)) then
        status = diverged
        return
      end if
      ! The listing stops only when an iterate repeats exactly.
      if (abs(next - m) <= 0 .or. (corrected .and. status == converged)) exit
      m = next
    end do
    ! Far out ff is all rounding error, and can vanish there by accident.
    if (trace(1, rows) > (u - s)/sqrt(sqrt(epsilon(m)))/10) status = diverged
  end subroutine mkh

  pure real(wp) function ff(m, u, s, mean)
    real(wp), intent(in) :: m, u, s, mean
    real(wp) :: w, e

    w = u - s
    e = exp(2*w/m)
    ff = (s - mean)*(w**2 + w*m + 0.5_wp*m**2 - 0.5_wp*m**2*e) &
         + (w**2*w + 1.5_wp*w**2*m + 1.5_wp*w*m**2 + 0.75_wp*(m**2*m) - 0.75_wp*(m**2*m)*e)
  end function ff

  !> The derivative of ff is c + d. The listing has c - d.
  pure real(wp) function gg(m, u, s, mean, corrected)
    real(wp), intent(in) :: m, u, s, mean
    logical, intent(in) :: corrected
    real(wp) :: w, e, c, d

    w = u - s
    e = exp(2*w/m)
    c = (s - mean)*(w + m - m*e + w*e)
    d = 1.5_wp*w**2 + 3*w*m + 2.25_wp*m**2 - 2.25_wp*m**2*e + 1.5_wp*w*m*e
    gg = merge(c + d, c - d, corrected)
  end function gg

  !> The area beyond age x, over k m/2. The listing has it twice, as f and h.
  pure real(wp) function f(x, s, m)
    real(wp), intent(in) :: x, s, m

    f = ((x - s)**2 + m*(x - s) + 0.5_wp*m**2)*exp(-2*(x - s)/m)
  end function f
end module classic_pearson3
