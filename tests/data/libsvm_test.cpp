#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using Libsvm = DataTest;

TEST_F(Libsvm, ResavedFormsGiveTheSameData) {
  const std::string clean = "+1 1:0.5 3:2\n-1\n1.0 2:-1e2\n";
  for (const std::string& form :
       Texts{clean, gzipped(clean), "\xEF\xBB\xBF" + clean, with_replaced(clean, "\n", " \r\n\r\n"),
             with_replaced(clean, " ", " \t "), "# a, b\n" + with_replaced(clean, "\n", "# 9:9\n"),
             "1 qid:4 3:2 1:.5\n-1 qid:4\n1 qid:5 2:-100"}) {
    SCOPED_TRACE(form);
    const Whole data = train(write("t", form));
    EXPECT_EQ(data.features, (Numbers{0.5, 0, 2, 0, 0, 0, 0, -100, 0}));
    EXPECT_EQ(data.labels, (Texts{"1", "-1", "1"}));
    EXPECT_EQ(data.schema.first_index, 1);
  }
}

TEST_F(Libsvm, AZeroInTheLastShardSetsTheBaseForGood) {
  const Whole data = train(write("t", "0 2:1\n1 1:2\n0 1:3\n1 0:4\n"));
  EXPECT_EQ(data.features, (Numbers{0, 0, 1, 0, 2, 0, 0, 3, 0, 4, 0, 0}));
  EXPECT_EQ(load(write("narrow", "1 1:7\n"), data.schema).features, (Numbers{0, 7, 0}));
  EXPECT_EQ(load(write("bare", "1:7\n2:8\n"), data.schema, Labels::unused).features,
            (Numbers{0, 7, 0, 0, 0, 8}));
  EXPECT_THAT(refusal(at("bare"), data.schema), HasSubstr("bare, line 1: it has no label"));
}

TEST_F(Libsvm, FeaturesNeverSeenInTrainingGetAWarning) {
  const Schema schema = train(write("t", "0 1:1\n1 3:1\n")).schema;
  EXPECT_EQ(load(write("new", "0 1:5\n1 2:6 9:7\n"), schema).features, (Numbers{5, 0, 0, 0, 6, 0}));
  EXPECT_THAT(notes(), HasSubstr("2 features never seen in training ('2', '9')"));
  EXPECT_THAT(refusal(write("new", "0 1:5\n1 0:6\n"), schema), HasSubstr("line 2: it has index 0"));
}

TEST_F(Libsvm, BadRowsNameTheirLine) {
  for (const auto& [row, cause] : std::vector<std::pair<std::string, std::string>>{
           {"1 2:x", "'2:x' is not index:value"},
           {"1 2:", "'2:' is not index:value"},
           {"1 -2:1", "'-2:1' is not index:value"},
           {"1 2:0,5", "'2:0,5' is not index:value"},
           {"1 2:inf", "'2:inf' is not index:value"},
           {"1 2:1 1:1 2:3", "index 2 occurs twice"},
           {"1,2 1:1", "the label '1,2' is not one number"},
           {"1 1000001:1", "the index in '1000001:1' is above the limit"},
           {"1 99999999999999999999:1", "the index in '99999999999999999999:1' is above"}}) {
    EXPECT_THAT(refusal(write("t", "# c\n0 1:1 2:2\n\n1 1:3 2:4\n" + row)),
                HasSubstr("t, line 5: " + cause));
  }
}

TEST_F(Libsvm, TimesOfDayAreNotEntries) {
  EXPECT_EQ(train(write("t", "1,mon 12:30,0\n2,mon 12:30,1\n")).features, (Numbers{1, 1, 2, 1}));
}

}  // namespace
}  // namespace bcdnet::data
