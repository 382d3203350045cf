#include "data/schema.hpp"

#include "bcdnet/errors.hpp"
#include "require.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace bcdnet;
  data::Schema schema;
  try {
    schema = data::schema_from_json({bytes, size});
  } catch (const InputError&) {
    return 0;
  }
  fuzz::require(data::schema_from_json(data::to_json(schema)) == schema, "the stored schema");
  return 0;
}
