// What a name or a declaration says about a column.
#include <fmt/format.h>

#include "data/columns/instant.hpp"
#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using Declarations = DataTest;

Source by_second_rules(Source source) {
  source.rules = Rules::v2;
  return source;
}

TEST_F(Declarations, RepeatedWholeNumbersAreLevelsOnlyIfNamedAsCodes) {
  const auto cell = [](int i) { return std::to_string(100 + i % 7); };
  for (const char* name : {"store_id", "StoreID", "productCode", "store_no", "STORE_NO", "zip"}) {
    const Source source = write("t.csv", table_of(name, 70, cell));
    EXPECT_EQ(train(source).schema.width, 7) << name;
    EXPECT_EQ(train(by_second_rules(source)).schema.width, 1) << name;
  }
  for (const char* name : {"mach_number", "NO", "conc_NO", "S4(NO2)", "acid", "key_count"})
    EXPECT_EQ(train(write("t.csv", table_of(name, 70, cell))).schema.width, 1) << name;
}

TEST_F(Declarations, ASweepIsNoRowCounter) {
  std::string text = "Time,step,run,x,y\n";
  for (int i = 0; i < 60; ++i) text += fmt::format("{0},{0},{0},{0}.5,{1}\n", i, i % 2);
  EXPECT_THAT(train(write("t.csv", text)).schema.layout.identifiers, testing::ElementsAre(2));
  EXPECT_EQ(train(by_second_rules(at("t.csv"))).schema.width, 1);
}

TEST_F(Declarations, ARepeatedHeaderJoinsTwoTables) {
  const std::string table = "a,b,y\n1,2,p\n3,4,q\n";
  EXPECT_EQ(train(write("t.csv", table + "\xEF\xBB\xBF" + table)).rows, 4);
  EXPECT_THAT(notes(), HasSubstr("1 second header"));
  EXPECT_THAT(refusal(write("t.csv", table + "\nSouth\n" + table)),
              HasSubstr("line 6: it is a second header"));
}

TEST_F(Declarations, NewDataMayRespellAName) {
  const Schema schema = train(write("t.csv", "Unit Price,b,y\n1,2,p\n3,4,q\n")).schema;
  EXPECT_EQ(load(write("new.csv", "b,unit_price\n5,6\n"), schema, Labels::unused).features,
            (Numbers{6, 5}));
  EXPECT_THAT(notes(), HasSubstr("column 'unit_price' is taken for 'Unit Price'"));
  EXPECT_THAT(refusal(write("new.csv", "b,unit_price,UnitPrice\n5,6,7\n"), schema, Labels::unused),
              HasSubstr("it lacks the feature 'Unit Price'"));
}

TEST_F(Declarations, ArffHasWeightsCommentsAndCodes) {
  const Whole data = train(write("t",
                                 "@relation r\n@attribute s string\n@attribute y {1,01}\n@data\n"
                                 "007,1,{2} % heavy\n7,01 % plain\n{0 NA, 1 01}, {0.5}\n?,1\n"));
  EXPECT_EQ(data.weights, (Numbers{2, 1, 0.5, 1}));
  EXPECT_EQ(data.labels, (Texts{"1", "01", "01", "1"}));
  EXPECT_EQ(data.schema.levels.at(0), (Texts{"007", "7", "NA"}));
  EXPECT_THAT(refusal(write("t",
                            "@relation r\n@attribute d date dd/MM/yy\n@attribute y real\n@data\n"
                            "31/01/24,1\n01/31/24,2\n")),
              HasSubstr("line 6: '01/31/24' in column 'd' is no date of the form"));
}

TEST(DatePatterns, AreJavas) {
  EXPECT_EQ(respell_moment("02012003", "MMddyyyy"), "2003-02-01");
  EXPECT_EQ(respell_moment("2001-07-04T12:08:56.235-0700", "yyyy-MM-dd'T'HH:mm:ss.SSSZ"),
            "2001-07-04 19:08:56.235000");
  EXPECT_EQ(respell_moment("Wed, 4 Jul 01 12:08 AM", "EEE, d MMM yy h:mm a"),
            "2001-07-04 00:08:00");
  EXPECT_EQ(respell_moment("2001.185", "yyyy.DDD"), "2001-07-04");
  EXPECT_EQ(respell_moment("1830", "HHmm"), "18:30:00");
  EXPECT_EQ(respell_moment("2001-02-30", "yyyy-MM-dd"), "");
}

}  // namespace
}  // namespace bcdnet::data
