#include "cli/console.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "support/files.hpp"
#include "support/text.hpp"

namespace bcdnet::cli {
namespace {

std::optional<int> columns_of(int descriptor) {
  winsize size{};
  if (::ioctl(descriptor, TIOCGWINSZ, &size) != 0) return std::nullopt;
  return size.ws_col > 0 ? size.ws_col : 80;
}

std::string program_of(const std::filesystem::path& process) {
  std::error_code unknown;
  return std::filesystem::read_symlink(process / "exe", unknown).filename().string();
}

/// Under /proc. MPICH's mpiexec starts the ranks through a proxy.
std::filesystem::path launching_process() {
  std::filesystem::path parent = fmt::format("/proc/{}", ::getppid());
  if (program_of(parent) != "hydra_pmi_proxy") return parent;
  std::ifstream status(parent / "status");
  for (std::string word; status >> word;) {
    if (word == "PPid:" && status >> word) return "/proc/" + word;
  }
  return parent;
}

/// mpirun gives a rank a pipe, and copies what arrives to its own standard error.
std::optional<int> columns_of_mpirun() {
  const std::filesystem::path parent = launching_process();
  const std::string program = program_of(parent);
  std::error_code unknown;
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

std::optional<int> terminal_columns() {
  const char* term = std::getenv("TERM");
  if (term == nullptr || std::string_view(term) == "dumb") return std::nullopt;
  if (const auto columns = columns_of(STDERR_FILENO)) return columns;
  return columns_of_mpirun();
}

constexpr std::string_view kEraseLine = "\r\x1b[K";

void write_log(std::string_view bytes) { std::fwrite(bytes.data(), 1, bytes.size(), stderr); }

}  // namespace

void print_result(std::string_view text) { write_all(STDOUT_FILENO, text, "to standard output"); }

Log::Log() : columns_(terminal_columns()) {}

void Log::line(std::string_view text) {
  erase_status();
  write_log(printable(text) + '\n');
}

void Log::status(std::string_view text) {
  // A line that wrapped could not be erased.
  write_log(fmt::format("{}{:.{}}", kEraseLine, text, *columns_ - 1));
  status_shown_ = true;
}

void Log::erase_status() {
  if (status_shown_) write_log(kEraseLine);
  status_shown_ = false;
}

}  // namespace bcdnet::cli
