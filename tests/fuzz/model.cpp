#include "bcdnet/errors.hpp"
#include "model/files/model_file.hpp"
#include "require.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace bcdnet;
  model::Model read;
  try {
    read = model::parse_model({bytes, size});
  } catch (const InputError&) {
    return 0;
  }
  const std::string saved = model::serialize_model(read);
  fuzz::require(model::serialize_model(model::parse_model(saved)) == saved, "the saved model");
  return 0;
}
