#include "report/console.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>

#include "support/files.hpp"

namespace bcdnet::report {
namespace {

std::optional<int> columns_of(int descriptor) {
  winsize size{};
  if (::ioctl(descriptor, TIOCGWINSZ, &size) != 0) return std::nullopt;
  return size.ws_col > 0 ? size.ws_col : 80;
}

/// mpirun gives a rank a pipe, and copies what arrives to its own standard error.
std::optional<int> columns_of_mpirun() {
  const std::filesystem::path parent = fmt::format("/proc/{}", ::getppid());
  std::error_code unknown;
  const auto program = std::filesystem::read_symlink(parent / "exe", unknown).filename().string();
  const bool is_mpirun = program == "orterun" || program == "prte" || program == "prterun" ||
                         program.starts_with("mpirun") || program.starts_with("mpiexec");
  if (!is_mpirun || !std::filesystem::is_character_file(parent / "fd/2", unknown)) {
    return std::nullopt;
  }
  const int descriptor = ::open((parent / "fd/2").c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC);
  if (descriptor < 0) return std::nullopt;
  const auto columns = columns_of(descriptor);
  ::close(descriptor);
  return columns;
}

}  // namespace

void print_result(std::string_view text) { write_all(STDOUT_FILENO, text, "to standard output"); }

void log_raw(std::string_view bytes) { std::fwrite(bytes.data(), 1, bytes.size(), stderr); }

void log_line(std::string_view line) { log_raw(printable(line) + '\n'); }

std::string printable(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if ((byte < ' ' && c != '\n' && c != '\t') || byte == 0x7f) {
      safe += fmt::format("\\x{:02x}", byte);
    } else {
      safe += c;
    }
  }
  return safe;
}

std::optional<int> terminal_columns() {
  const char* term = std::getenv("TERM");
  if (term == nullptr || std::string_view(term) == "dumb") return std::nullopt;
  if (const auto columns = columns_of(STDERR_FILENO)) return columns;
  return columns_of_mpirun();
}

}  // namespace bcdnet::report
