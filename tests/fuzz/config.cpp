#include "bcdnet/errors.hpp"
#include "cli/options/config_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace bcdnet;
  try {
    cli::Settings settings;
    const cli::Command& train = cli::commands().front();
    const auto assignments = cli::parse_config({bytes, size}, "config.ini");
    cli::assign(train, assignments, settings);
    cli::config_text(settings);
    cli::check_complete(train, assignments, settings);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
