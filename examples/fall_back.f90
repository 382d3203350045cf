! Usage: fall_back MODEL TOLERANCE X1 X2 ...
! Decides, as a simulation would for each call, between the emulator and the real code.
program fall_back
  use, intrinsic :: iso_fortran_env, only: real64
  use bcdnet, only: bcdnet_model
  implicit none

  type(bcdnet_model) :: model
  real(real64), allocatable :: x(:), y(:), lower(:), upper(:)
  real(real64) :: tolerance
  character(4096) :: argument
  integer :: j, k

  call get_command_argument(1, argument)
  call model%open(argument)
  if (command_argument_count() /= 2 + model%inputs()) &
    error stop "give a tolerance, and a value for each input"
  allocate (x(model%inputs()), y(model%outputs()), lower(model%outputs()), upper(model%outputs()))
  call get_command_argument(2, argument)
  read (argument, *) tolerance
  do j = 1, size(x)
    call get_command_argument(2 + j, argument)
    read (argument, *) x(j)
  end do

  if (model%outside(x) /= 0) then
    print "(a)", "run the real code: the emulator has not seen such inputs"
  else
    call model%interval(x, 0.9_real64, y, lower, upper)
    if (all(upper - lower <= tolerance)) then
      print "(3es17.8e3)", (y(k), lower(k), upper(k), k=1, size(y))
    else
      print "(a)", "run the real code: the emulator is not sure enough"
    end if
  end if
  call model%close()
end program
