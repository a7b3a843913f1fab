!> A block of schedules on common age groups, checked and weighted for the engine.
module schedules
  use humps, only: guess
  use lane_math, only: wp
  implicit none
  private
  public :: age_grid, batch, new_batch, new_grid, take_row

  type :: age_grid
    integer :: points, groups
    real(wp), allocatable :: ages(:, :)  !< the single years, as humps' `evaluation` takes them
    integer, allocatable :: widths(:)    !< years in each group
    real(wp), allocatable :: years(:), per_year(:), centres(:)  !< each group's width, 1/it, middle
  end type age_grid

  type :: summary
    logical :: valid, complete
    real(wp) :: norm      !< weighted sum of squares of the rates
    real(wp) :: weight    !< sum of the weights
    type(guess) :: moments
  end type summary

  !> A group's residual is observed - factor*(the curve summed over the group's years).
  type :: batch
    real(wp), allocatable :: observed(:, :), factor(:, :)
    type(summary), allocatable :: about(:)
  end type batch

contains

  pure function new_grid(ages, widths) result(grid)
    real(wp), intent(in) :: ages(:)
    integer, intent(in) :: widths(:)
    type(age_grid) :: grid
    integer :: group, done

    grid%points = size(ages)
    grid%groups = size(widths)
    allocate (grid%ages(size(ages), 3), grid%centres(size(widths)))
    grid%ages(:, 1) = ages
    grid%ages(:, 2) = merge(1/max(ages, 1e-9_wp), 0.0_wp, ages > 0)
    grid%ages(:, 3) = grid%ages(:, 2)*sqrt(grid%ages(:, 2))
    allocate (grid%widths, source=widths)
    allocate (grid%years, source=real(widths, wp))
    allocate (grid%per_year, source=1/grid%years)
    done = 0
    do group = 1, size(widths)
      grid%centres(group) = ages(done + 1) + (widths(group) - 1)/2.0_wp
      done = done + widths(group)
    end do
  end function new_grid

  pure function new_batch(groups, rows) result(data)
    integer, intent(in) :: groups, rows
    type(batch) :: data

    allocate (data%observed(groups, rows), data%factor(groups, rows), data%about(rows))
  end function new_batch

  pure subroutine take_row(grid, rates, root_weights, parameters, observed, factor, about)
    type(age_grid), intent(in) :: grid
    real(wp), intent(in) :: rates(grid%groups)         !< NaN where missing
    real(wp), intent(in) :: root_weights(grid%groups)
    integer, intent(in) :: parameters                  !< of the model: the fewest ages allowed
    real(wp), intent(out) :: observed(grid%groups), factor(grid%groups)
    type(summary), intent(out) :: about
    real(wp) :: births(grid%groups), x(grid%groups), norm, weight, m0, m1, m2, m3
    integer :: used, negative, i

    factor = merge(root_weights, 0.0_wp, rates >= 0)
    births = merge(rates, 0.0_wp, factor > 0)
    used = count(factor > 0)
    negative = 0
    if (used < grid%groups) negative = count(rates < 0)
    observed = factor*births
    births = births*grid%years
    x = grid%centres - 30
    norm = 0
    weight = 0
    m0 = 0
    m1 = 0
    m2 = 0
    m3 = 0
    !$omp simd reduction(+:norm, weight, m0, m1, m2, m3)
    do i = 1, size(x)
      norm = norm + observed(i)**2
      weight = weight + factor(i)**2
      m0 = m0 + births(i)
      m1 = m1 + births(i)*x(i)
      m2 = m2 + births(i)*x(i)*x(i)
      m3 = m3 + births(i)*x(i)*x(i)*x(i)
    end do
    factor = factor*grid%per_year
    about%valid = negative == 0 .and. used >= parameters &
                  .and. norm > 1e-100_wp .and. norm < 1e100_wp
    about%complete = used == grid%groups
    about%norm = norm
    about%weight = weight
    if (about%valid) about%moments = from_raw_moments(m1/m0, m2/m0, m3/m0)
  end subroutine take_row

  pure type(guess) function from_raw_moments(m1, m2, m3) result(like)
    real(wp), intent(in) :: m1, m2, m3  !< about age 30

    like%mean = max(m1 + 30, 1.0_wp)
    like%sd = sqrt(max(m2 - m1**2, 1.0_wp))
    like%skew = (m3 - 3*m1*m2 + 2*m1**3)/like%sd**3
    like%last_age = like%mean + 3*like%sd
  end function from_raw_moments
end module schedules
