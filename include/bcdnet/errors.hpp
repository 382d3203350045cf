#pragma once

#include <stdexcept>

namespace bcdnet {

/// A failure that is not the caller's fault, such as a full disk or a run that diverged.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Bad options or bad data. The message names the file, the place and the cause.
class InputError : public Error {
 public:
  using Error::Error;
};

}  // namespace bcdnet
