#include <cstdio>
#include <exception>
#include <filesystem>

#include "cli/manual/pages.hpp"
#include "support/files.hpp"

int main(int argc, char** argv) try {
  const std::filesystem::path folder = argc > 1 ? argv[1] : ".";
  std::filesystem::create_directories(folder);
  bcdnet::write_atomically(folder / "options.md", bcdnet::cli::options_page());
  bcdnet::write_atomically(folder / "bcdnet.1", bcdnet::cli::man_page());
  bcdnet::write_atomically(folder / "bcdnet.bash", bcdnet::cli::bash_completion());
  bcdnet::write_atomically(folder / "_keywords.py", bcdnet::cli::python_keywords());
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
