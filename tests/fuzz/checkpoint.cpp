#include "memory_file.hpp"
#include "solver/checkpoint/file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace bcdnet;
  const fuzz::MemoryFile file({bytes, size});
  try {
    solver::checkpoint::Reader reader(file.path());
    fuzz::require(reader.read_text("settings").size() < size, "a table within the file");
    fuzz::require(reader.read_count("steps") >= 0, "a count");
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
