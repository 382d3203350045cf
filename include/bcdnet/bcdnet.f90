! The interface of predict.h for Fortran 2008. Compile this file with your program, since a .mod
! file suits one compiler only, and link libbcdnet_predict.
module bcdnet
  use, intrinsic :: iso_c_binding
  implicit none
  private

  ! Threads may share an open model.
  type, public :: bcdnet_model
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: open => open_model
    procedure :: close => close_model
    procedure :: inputs, outputs, jacobian, interval, highest_level, outside
    procedure, private :: predict_one, predict_one_float, predict_doubles, predict_floats
    generic :: predict => predict_one, predict_one_float, predict_doubles, predict_floats
  end type

  interface
    type(c_ptr) function c_open(path, error, error_size) bind(c, name="bcdnet_open")
      import
      character(kind=c_char), intent(in) :: path(*)
      character(kind=c_char), intent(out) :: error(*)
      integer(c_size_t), value :: error_size
    end function

    subroutine c_close(model) bind(c, name="bcdnet_close")
      import
      type(c_ptr), value :: model
    end subroutine

    pure integer(c_int) function c_inputs(model) bind(c, name="bcdnet_inputs")
      import
      type(c_ptr), value :: model
    end function

    pure integer(c_int) function c_outputs(model) bind(c, name="bcdnet_outputs")
      import
      type(c_ptr), value :: model
    end function

    integer(c_int) function c_predict(model, x, y, deviation) bind(c, name="bcdnet_predict")
      import
      type(c_ptr), value :: model, deviation
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(out) :: y(*)
    end function

    integer(c_size_t) function c_doubles(model, n, x, y) bind(c, name="bcdnet_predict_many")
      import
      type(c_ptr), value :: model
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(out) :: y(*)
    end function

    integer(c_size_t) function c_floats(model, n, x, y) bind(c, name="bcdnet_predict_many_f32")
      import
      type(c_ptr), value :: model
      integer(c_size_t), value :: n
      real(c_float), intent(in) :: x(*)
      real(c_float), intent(out) :: y(*)
    end function

    integer(c_int) function c_jacobian(model, x, y, slopes) bind(c, name="bcdnet_jacobian")
      import
      type(c_ptr), value :: model
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(out) :: y(*), slopes(*)
    end function

    integer(c_int) function c_interval(model, x, level, y, lower, upper) &
      bind(c, name="bcdnet_interval")
      import
      type(c_ptr), value :: model
      real(c_double), intent(in) :: x(*)
      real(c_double), value :: level
      real(c_double), intent(out) :: y(*), lower(*), upper(*)
    end function

    pure real(c_double) function c_highest_level(model) bind(c, name="bcdnet_highest_level")
      import
      type(c_ptr), value :: model
    end function

    pure integer(c_int) function c_outside(model, x) bind(c, name="bcdnet_outside")
      import
      type(c_ptr), value :: model
      real(c_double), intent(in) :: x(*)
    end function

    subroutine c_explain(model, x, reason, reason_size) bind(c, name="bcdnet_explain")
      import
      type(c_ptr), value :: model
      real(c_double), intent(in) :: x(*)
      character(kind=c_char), intent(out) :: reason(*)
      integer(c_size_t), value :: reason_size
    end subroutine
  end interface

contains

  ! On failure, sets `message` if it is present, and otherwise stops the program with the reason.
  subroutine open_model(self, path, message)
    use, intrinsic :: iso_fortran_env, only: error_unit
    class(bcdnet_model), intent(inout) :: self
    character(*), intent(in) :: path
    character(:), allocatable, intent(out), optional :: message
    character(kind=c_char, len=1024) :: error

    call self%close()
    self%handle = c_open(trim(path)//c_null_char, error, len(error, c_size_t))
    if (c_associated(self%handle)) return
    if (present(message)) then
      message = error(:index(error, c_null_char) - 1)
    else
      write (error_unit, "(a)") "bcdnet: "//error(:index(error, c_null_char) - 1)
      error stop 1
    end if
  end subroutine

  subroutine close_model(self)
    class(bcdnet_model), intent(inout) :: self
    call c_close(self%handle)
    self%handle = c_null_ptr
  end subroutine

  pure integer function inputs(self)
    class(bcdnet_model), intent(in) :: self
    inputs = c_inputs(self%handle)
  end function

  pure integer function outputs(self)
    class(bcdnet_model), intent(in) :: self
    outputs = c_outputs(self%handle)
  end function

  ! The results are NaN if an input is not finite, or lacks a logarithm that the model takes. Only
  ! then is `message` allocated, with the reason.
  subroutine predict_one(self, x, y, deviation, message)
    class(bcdnet_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:)
    real(c_double), intent(out), contiguous :: y(:)
    real(c_double), intent(out), contiguous, optional, target :: deviation(:)
    character(:), allocatable, intent(out), optional :: message
    type(c_ptr) :: deviation_or_null
    integer(c_int) :: status

    call require_sizes(self, size(x), size(y))
    deviation_or_null = c_null_ptr
    if (present(deviation)) then
      call require_sizes(self, size(x), size(deviation))
      deviation_or_null = c_loc(deviation)
    end if
    status = c_predict(self%handle, x, y, deviation_or_null)
    if (status /= 0 .and. present(message)) call explain(self, x, message)
  end subroutine

  subroutine predict_one_float(self, x, y)
    class(bcdnet_model), intent(in) :: self
    real(c_float), intent(in), contiguous :: x(:)
    real(c_float), intent(out), contiguous :: y(:)
    integer(c_size_t) :: failures

    call require_sizes(self, size(x), size(y))
    failures = c_floats(self%handle, 1_c_size_t, x, y)
  end subroutine

  ! Many samples at once, a column for each. `failed` counts those whose results are NaN.
  subroutine predict_doubles(self, x, y, failed)
    class(bcdnet_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:, :)
    real(c_double), intent(out), contiguous :: y(:, :)
    integer, intent(out), optional :: failed
    integer(c_size_t) :: failures

    call require_shapes(self, shape(x), shape(y))
    failures = c_doubles(self%handle, size(x, 2, c_size_t), x, y)
    if (present(failed)) failed = int(failures)
  end subroutine

  subroutine predict_floats(self, x, y, failed)
    class(bcdnet_model), intent(in) :: self
    real(c_float), intent(in), contiguous :: x(:, :)
    real(c_float), intent(out), contiguous :: y(:, :)
    integer, intent(out), optional :: failed
    integer(c_size_t) :: failures

    call require_shapes(self, shape(x), shape(y))
    failures = c_floats(self%handle, size(x, 2, c_size_t), x, y)
    if (present(failed)) failed = int(failures)
  end subroutine

  ! gradients(j, k) is the derivative of y(k) by x(j).
  subroutine jacobian(self, x, y, gradients, message)
    class(bcdnet_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:)
    real(c_double), intent(out), contiguous :: y(:), gradients(:, :)
    character(:), allocatable, intent(out), optional :: message
    integer(c_int) :: status

    call require_sizes(self, size(x), size(y))
    call require_sizes(self, size(gradients, 1), size(gradients, 2))
    status = c_jacobian(self%handle, x, y, gradients)
    if (status /= 0 .and. present(message)) call explain(self, x, message)
  end subroutine

  ! Like predict, with bounds between which a share `level` of the true values lie. Stops the
  ! program unless 0 < level <= highest_level().
  subroutine interval(self, x, level, y, lower, upper, message)
    class(bcdnet_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:)
    real(c_double), intent(in) :: level
    real(c_double), intent(out), contiguous :: y(:), lower(:), upper(:)
    character(:), allocatable, intent(out), optional :: message
    integer(c_int) :: status

    call require_sizes(self, size(x), size(y))
    call require_sizes(self, size(x), size(lower))
    call require_sizes(self, size(x), size(upper))
    status = c_interval(self%handle, x, level, y, lower, upper)
    if (status == 2) error stop "bcdnet: the model has no interval of this level"
    if (status /= 0 .and. present(message)) call explain(self, x, message)
  end subroutine

  ! 0 if the model has no intervals.
  pure real(c_double) function highest_level(self)
    class(bcdnet_model), intent(in) :: self
    highest_level = c_highest_level(self%handle)
  end function

  ! How many of the inputs lie outside their training range; -1 if the model is too old to know.
  integer function outside(self, x)
    class(bcdnet_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:)

    call require_sizes(self, size(x), self%outputs())
    outside = c_outside(self%handle, x)
  end function

  subroutine explain(self, x, message)
    class(bcdnet_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:)
    character(:), allocatable, intent(out) :: message
    character(kind=c_char, len=1024) :: reason

    call c_explain(self%handle, x, reason, len(reason, c_size_t))
    message = reason(:index(reason, c_null_char) - 1)
  end subroutine

  subroutine require_shapes(self, x_shape, y_shape)
    class(bcdnet_model), intent(in) :: self
    integer, intent(in) :: x_shape(2), y_shape(2)

    call require_sizes(self, x_shape(1), y_shape(1))
    if (x_shape(2) /= y_shape(2)) error stop "bcdnet: x and y differ in their number of samples"
  end subroutine

  subroutine require_sizes(self, input_count, output_count)
    class(bcdnet_model), intent(in) :: self
    integer, intent(in) :: input_count, output_count

    if (.not. c_associated(self%handle)) error stop "bcdnet: the model is not open"
    if (input_count /= self%inputs() .or. output_count /= self%outputs()) &
      error stop "bcdnet: an array's size is not the model's number of inputs or outputs"
  end subroutine

end module
