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

TEST_F(SchemaJson, DamageToTheNewerEncodingsIsRefused) {
  const std::string good =
      to_json(train(write("t.csv", "d,x,y\n2024-01-01,,a\n2024-01-02,1,b\n")).schema);
  for (const auto& [from, to] : std::vector<std::pair<std::string, std::string>>{
           {R"("inputs")", R"("width")"},
           {R"("version":2)", R"("version":3)"},
           {R"("flagged":[1])", R"("flagged":[2])"},
           {R"("flagged":[1],"identifiers":[],"pooled":[])",
            R"("flagged":[],"identifiers":[],"pooled":[1])"},
           {R"("identifiers":[])", R"("identifiers":[0])"},
           {R"("feature":0)", R"("feature":2)"},
           {R"("last":)", R"("last":-)"},
           {R"("position":true)", R"("position":false)"}}) {
    const std::string damaged = with_replaced(good, from, to);
    EXPECT_THAT(refusal_of([&] { schema_from_json(damaged); }), HasSubstr("schema is damaged"))
        << damaged;
  }
}

// bcdnet 0.1.0 refuses a schema without "width".
TEST_F(SchemaJson, OnlyWhatTheFirstRulesReadAlikeHasAWidth) {
  const auto has_width = [&](const Texts& cells) {
    return to_json(train(write("t.csv", table_of(cells))).schema).find("\"width\"") !=
           std::string::npos;
  };
  EXPECT_TRUE(has_width({"1", "2"}));
  EXPECT_TRUE(has_width({"p", "q"}));
  EXPECT_FALSE(has_width({"1", ""}));
  EXPECT_FALSE(has_width({"yes", "YES"}));
  EXPECT_FALSE(has_width({"o\u0308", "p"}));
  EXPECT_FALSE(has_width({"2024-01-01", "2024-01-02"}));
}

}  // namespace
}  // namespace bcdnet::data
