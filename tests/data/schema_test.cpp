#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using SchemaJson = DataTest;

TEST_F(SchemaJson, ASchemaWithOnlyItsBasicFieldsSurvives) {
  Schema schema;
  schema.task = Task::regression;
  schema.width = 3;
  schema.targets = {"a \"b\"\n"};
  EXPECT_TRUE(schema_from_json(to_json(schema)) == schema);
}

TEST_F(SchemaJson, DamageIsRefused) {
  const std::string good = to_json(train(write("t.csv", "x,c,y\n1,p,a\n3,q,b\n")).schema);
  for (const auto& [from, to] : std::vector<std::pair<std::string, std::string>>{
           {R"("width":3)", R"("width":4)"},
           {R"("width":3)", R"("width":1e300)"},
           {R"("width":3)", R"("width":-3)"},
           {R"("width")", R"("depth")"},
           {"classification", "regression"},
           {"classification", "ranking"},
           {R"(["a","b"])", R"(["a","a"])"},
           {R"(["p","q"])", "[]"},
           {R"("feature":1)", R"("feature":2)"},
           {"[2.0,0.0]", "[2.0,2.0]"},
           {"[2.0,0.0]", "[2.0]"},
           {R"("features":[0,1])", R"("features":[0,3])"},
           {R"("labels":[2])", R"("labels":[1])"},
           {"}", ""}}) {
    const std::string damaged = with_replaced(good, from, to);
    EXPECT_THAT(refusal_of([&] { schema_from_json(damaged); }), HasSubstr("schema is damaged"))
        << damaged;
  }
}

}  // namespace
}  // namespace bcdnet::data
