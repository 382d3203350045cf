! A stiff solver that writes its runs, and then steps with an emulator of itself.
!
!   robertson write runs.csv
!   bcdnet train --data runs.csv --group run --advance a,b,c --positive a,b,c --conserve --out model
!   robertson emulate model
!
! The kinetics are Robertson's: A -> B slowly, 2 B -> B + C very fast, and B + C -> A + C.
program robertson
  use, intrinsic :: iso_fortran_env, only: real64
  use bcdnet, only: bcdnet_model
  implicit none

  integer, parameter :: steps = 100
  real(real64), parameter :: step_length = 0.5_real64
  character(4096) :: command, path

  call get_command_argument(1, command)
  call get_command_argument(2, path)
  if (command == "write") then
    call write_runs(path)
  else if (command == "emulate") then
    call emulate(path)
  else
    error stop "usage: robertson write FILE, or robertson emulate MODEL"
  end if

contains

  ! Each run starts from some A and a trace of C.
  subroutine write_runs(file)
    character(*), intent(in) :: file
    integer, parameter :: runs = 60
    real(real64) :: y(3)
    integer :: unit, run, step

    open (newunit=unit, file=file, action="write", status="replace")
    write (unit, "(a)") "run,time,a,b,c"
    do run = 1, runs
      y = [0.5_real64 + real(run, real64) / runs, 0.0_real64, 0.002_real64 * mod(7 * run, 11)]
      do step = 0, steps
        write (unit, "(i0, 4(',', es23.16e3))") run, step * step_length, y
        call solve_step(y)
      end do
    end do
    close (unit)
  end subroutine

  ! Steps a row of cells with one call. The last cells hold more A than any run did.
  subroutine emulate(folder)
    character(*), intent(in) :: folder
    integer, parameter :: cells = 32
    type(bcdnet_model) :: model
    real(real64) :: y(3, cells), next(3, cells), exact(3, cells)
    integer :: cell, step, fallen_back

    call model%open(folder)
    do cell = 1, cells
      y(:, cell) = [0.7_real64 + real(cell, real64) / cells, 0.0_real64, 0.01_real64]
    end do
    exact = y
    fallen_back = 0
    do step = 1, steps
      call model%predict(y, next)
      do cell = 1, cells
        ! outside() looks at one input at a time, so it cannot see a total that no run had.
        if (model%outside(y(:, cell)) > 0 .or. sum(y(:, cell)) > 1.5_real64) then
          next(:, cell) = y(:, cell)
          call solve_step(next(:, cell))
          fallen_back = fallen_back + 1
        end if
        call solve_step(exact(:, cell))
      end do
      y = next
    end do
    call model%close()
    print "(a, i0, a, i0)", "steps left to the solver: ", fallen_back, " of ", cells * steps
    print "(a, es9.2)", "largest relative error: ", maxval(abs(y / exact - 1))
    print "(a, es9.2)", "largest error of the total: ", maxval(abs(sum(y, 1) - sum(exact, 1)))
  end subroutine

  ! Implicit Euler in small steps. The total is constant, so Newton's method needs only B and C.
  pure subroutine solve_step(y)
    real(real64), intent(inout) :: y(3)
    integer, parameter :: parts = 50
    real(real64), parameter :: k1 = 0.04_real64, k2 = 3e7_real64, k3 = 1e4_real64
    real(real64), parameter :: h = step_length / parts
    real(real64) :: total, b, c, miss, slope
    integer :: part, iteration

    total = sum(y)
    do part = 1, parts
      b = sqrt(k1 * total / k2)  ! above the root, from where Newton's method cannot go astray
      do iteration = 1, 50
        c = y(3) + h * k2 * b**2
        miss = b - y(2) - h * (k1 * (total - b - c) - k3 * b * c - k2 * b**2)
        slope = 1 + h * (k1 + k3 * c + 2 * k2 * b * (1 + h * (k1 + k3 * b)))
        b = b - miss / slope
        if (abs(miss / slope) < 1e-15_real64 * b) exit
      end do
      c = y(3) + h * k2 * b**2
      y = [total - b - c, b, c]
    end do
  end subroutine

end program
