! Usage: emulate MODEL X1 X2 ...
! Prints a line for each output: its value, its deviation over the ensemble, and its gradient.
program emulate
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use bcdnet, only: bcdnet_model
  implicit none

  type(bcdnet_model) :: model
  real(real64), allocatable :: x(:), y(:), deviation(:), gradients(:, :)
  character(4096) :: argument
  character(:), allocatable :: message
  integer :: j, k

  call get_command_argument(1, argument)
  call model%open(argument)
  if (command_argument_count() /= 1 + model%inputs()) error stop "give a value for each input"
  allocate (x(model%inputs()), y(model%outputs()), deviation(model%outputs()))
  allocate (gradients(model%inputs(), model%outputs()))
  do j = 1, size(x)
    call get_command_argument(1 + j, argument)
    read (argument, *) x(j)
  end do

  call model%predict(x, y, deviation, message)
  if (allocated(message)) then
    write (error_unit, "(a)") message
    error stop 1
  end if
  call model%jacobian(x, y, gradients)
  do k = 1, size(y)
    print "(*(es17.8e3))", y(k), deviation(k), gradients(:, k)
  end do
  call model%close()
end program
