#pragma once

#include <optional>
#include <string_view>

namespace bcdnet::cli {

/// Writes to standard output. Throws Error if it cannot.
void print_result(std::string_view text);

/// Standard error. A log that cannot be written does not stop the job.
class Log {
 public:
  Log();
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  ~Log() { erase_status(); }

  /// Directly, or through mpirun.
  bool is_terminal() const { return columns_.has_value(); }
  void line(std::string_view text);
  /// Stays until the next line or status. Only for a terminal.
  void status(std::string_view text);

 private:
  void erase_status();

  std::optional<int> columns_;
  bool status_shown_ = false;
};

}  // namespace bcdnet::cli
