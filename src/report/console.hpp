#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace bcdnet::report {

/// Writes a result to standard output. Throws Error if it cannot.
void print_result(std::string_view text);

/// Writes a line to standard error. A log that cannot be written does not stop the job.
void log_line(std::string_view line);
void log_raw(std::string_view bytes);

/// Spells out control characters, so that text from a user's file cannot drive the terminal.
std::string printable(std::string_view text);

/// The width of the terminal that shows standard error, directly or through mpirun; none in a log.
std::optional<int> terminal_columns();

}  // namespace bcdnet::report
