#include "bcdnet/errors.hpp"
#include "config/config_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace bcdnet;
  try {
    config::Settings settings;
    const config::Command& train = config::commands().front();
    const auto assignments = config::parse_config({bytes, size}, "config.ini");
    config::assign(train, assignments, settings);
    config::config_text(settings);
    config::check_complete(train, assignments, settings);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
