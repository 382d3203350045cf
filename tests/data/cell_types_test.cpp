// What a column is taken for: numbers, text or an identifier.
#include <fmt/format.h>

#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using CellTypes = DataTest;
using testing::AllOf;
using testing::Not;

TEST_F(CellTypes, FormattedNumbersAreReadWhereTheColumnAgrees) {
  for (const auto& [cells, values] : std::vector<std::pair<Texts, Numbers>>{
           {{"$1,234.50", "-$2.00", "($3)", "$-4", "5"}, {1234.5, -2, -3, -4, 5}},
           {{"1.234,5 €", "2 €"}, {1234.5, 2}},
           {{"12%", "0.5 %", "0"}, {12, 0.5, 0}},
           {{"1,250", "999", "12,000", "7,500"}, {1250, 999, 12000, 7500}},
           {{"1 000", "2'500.5", "12,34,567"}, {1000, 2500.5, 1234567}},
           {{"R$ 3", "R$ 4"}, {3, 4}},
           {{"12 kg", "7.5 kg"}, {12, 7.5}}}) {
    EXPECT_EQ(train(write("t.csv", table_of(cells))).features, values);
  }
}

TEST_F(CellTypes, NumbersThatDisagreeAreRefusedAndNotOfferedAsCategories) {
  for (const Texts& cells : {Texts{"$1", "€2"},
                             {"5%", "0.05"},
                             {"1.5", "1,23"},
                             {"1", "1e999"},
                             {"$1", "$2", "$3", "free"}}) {
    EXPECT_THAT(refusal(write("t.csv", table_of(cells))),
                AllOf(HasSubstr("in column 'x'"), Not(HasSubstr("--categorical"))));
  }
}

TEST_F(CellTypes, ALaterFileMustKeepTheUnit) {
  Schema schema = train(write("t.csv", table_of({"$1,000.5", "$2"}))).schema;
  EXPECT_EQ(load(write("new.csv", table_of({"3,500", "4"})), schema).features, (Numbers{3500, 4}));
  EXPECT_THAT(refusal(write("new.csv", table_of({"€3"})), schema), HasSubstr("data was in '$'"));
  schema = train(write("t.csv", table_of({"10%", "20%"}))).schema;
  load(write("new.csv", table_of({"0.1"})), schema);
  EXPECT_THAT(notes(), HasSubstr("warning: column 'x' has percent signs in only one"));
}

TEST_F(CellTypes, PlaceholdersAmongNumbersAreMissingHoweverMany) {
  for (const std::string word : {"None", "\\N", "-", "inf", "-Infinity"}) {
    EXPECT_EQ(train(write("t.csv", table_of({word, word, word, "4"}))).features,
              (Numbers{4, 1, 4, 1, 4, 1, 4, 0}));
    EXPECT_THAT(notes(), HasSubstr("has 3 cells of '" + word + "', read as missing"));
  }
  EXPECT_EQ(train(write("t.csv", table_of({"None", "Brick"}))).schema.levels.at(0),
            (Texts{"Brick", "None"}));
}

TEST_F(CellTypes, TheMissingWordsCanBeReplacedAndTheModelRemembersThem) {
  Source source = write("t.csv", "x,t,y\n1,NA,NA\n-999.0,EU,b\n3,gone,b\n");
  source.missing_words = {"gone", "-999"};
  const Whole data = train(source);
  EXPECT_EQ(data.features, (Numbers{1, 0, 0, 1, 0, 2, 1, 1, 0, 0, 3, 0, 0, 0, 1}));
  EXPECT_EQ(data.labels, (Texts{"NA", "b", "b"}));
  EXPECT_EQ(load(at("t.csv"), data.schema).features, data.features);
}

TEST_F(CellTypes, AnUnknownWordAmongMeasurementsIsRefusedHoweverCommon) {
  const auto cell = [](int row) {
    return row % 3 > 0 ? "unknown" : row == 0 ? "NA" : fmt::format("{}.5", row);
  };
  EXPECT_THAT(refusal(write("t.csv", table_of("x", 150, cell))),
              HasSubstr("--missing NA,unknown;"));
}

TEST_F(CellTypes, CodesThatMixWordsAndNumbersAreText) {
  const auto few = [](int row) { return Texts{"0", "1", "2", "3+"}[row % 4]; };
  EXPECT_EQ(train(write("t.csv", table_of("x", 40, few))).schema.levels.at(0),
            (Texts{"0", "1", "2", "3+"}));
  const auto many = [](int row) { return fmt::format("{}{}", row % 5 == 0 ? "V" : "", row % 45); };
  EXPECT_EQ(train(write("t.csv", table_of("x", 90, many))).schema.width, 45);
}

TEST_F(CellTypes, IdentifiersAreLeftOutUnlessAskedFor) {
  for (const int rows : {60, 9000}) {
    std::string text = "row,customerId,name,price,year,y\n";
    for (int i = 0; i < rows; ++i) {
      text += fmt::format("{},{},p{},{},{},{}\n", i * 7 % rows, 91 * i, i, 17 * i, 1900 + i, i % 2);
    }
    Source source = write("t.csv", text);
    const Schema schema = train(source).schema;
    EXPECT_THAT(schema.layout.identifiers, testing::ElementsAre(0, 1, 2));
    for (const char* later : {"price,year\n5,6\n", "1,2,p,5,6\n", "5,6\n"}) {
      EXPECT_EQ(load(write("new.csv", later), schema, Labels::unused).features, (Numbers{5, 6}));
    }
    source.included_columns = {"row", "customerId"};
    EXPECT_EQ(train(source).schema.width, 4);
  }
  EXPECT_THAT(notes(), HasSubstr("because it counts the rows; --include row keeps it"));
}

TEST_F(CellTypes, RareLevelsArePooledAlikeOnAnyRankCount) {
  for (const int rows : {300, 6000}) {
    // The frequent levels lie in one shard each.
    const auto cell = [&](int i) {
      return i % 3 == 0 ? fmt::format("rare{}", i) : i < rows / 3 ? "p" : "q";
    };
    const Schema schema = train(write("t.csv", table_of("x", rows, cell))).schema;
    EXPECT_EQ(schema.levels.at(0), (Texts{"p", "q"}));
    EXPECT_EQ(load(write("new.csv", table_of({"q", "rare0", "new"})), schema).features,
              (Numbers{0, 1, 0, 0, 0, 1, 0, 0, 1}));
  }
}

TEST_F(CellTypes, SpellingsOfOneValueAreJoined) {
  for (const Texts& cells : {Texts{"é", "a", "e\u0301", "ａ"},
                             {"TRUE", "false", "True", "FALSE"},
                             {"yes", "no", "Y", "0"}}) {
    EXPECT_EQ(train(write("t.csv", table_of(cells))).features, (Numbers{0, 1, 1, 0, 0, 1, 1, 0}));
  }
  const Schema words = train(write("t.csv", table_of({"False", "True"}))).schema;
  EXPECT_EQ(load(write("new.csv", table_of({"1", "no"})), words).features, (Numbers{0, 1, 1, 0}));
  const Schema digits = train(write("t.csv", table_of({"0", "1"}))).schema;
  EXPECT_EQ(load(write("new.csv", table_of({"TRUE", "no"})), digits).features, (Numbers{1, 0}));
}

TEST_F(CellTypes, ValuesThatDifferInCaseStayApartUnlessFolded) {
  Source source = write("t.csv", table_of({"Co", "CO", "Co", "Ärger", "ärger."}));
  const Schema apart = train(source).schema;
  EXPECT_EQ(apart.width, 4);
  EXPECT_THAT(notes(),
              HasSubstr("('CO', 'Co'; 'Ärger', 'ärger.'); they are kept apart, and --fold-text"));
  EXPECT_EQ(load(write("new.csv", table_of({"co"})), apart).features, Numbers(4, 0));
  EXPECT_THAT(notes(), HasSubstr("encoded as no level (in column 'x', such as 'co')"));
  source.fold_text = true;
  const Whole joined = train(source);
  EXPECT_EQ(joined.schema.levels.at(0), (Texts{"Co", "Ärger"}));
  EXPECT_EQ(joined.features, (Numbers{1, 0, 1, 0, 1, 0, 0, 1, 0, 1}));
}

TEST_F(CellTypes, AllProblemsAreNamedAtOnce) {
  const Source source =
      write("t.csv", "a,b,c,y\n1,2,3,0\n4,oops,5,1\n6,7,8,\nit's,9,1,1\n2,3,4,0\n");
  const Description found = describe(world_, source, notify_);
  EXPECT_THAT(found.text,
              HasSubstr("'a': cannot be read\n  'b': cannot be read\n  'c': numeric\n"));
  EXPECT_THAT(found.problems, AllOf(HasSubstr("line 3: 'oops'"), HasSubstr("line 4: column 'y'"),
                                    HasSubstr("line 5: 'it's'"), HasSubstr(R"('it'\''s,oops')")));
  EXPECT_EQ(refusal(source), found.problems);
}

TEST_F(CellTypes, ARowOfTotalsGetsAWarning) {
  train(write("t.csv", table_of({"p", "q", "Total"})));
  EXPECT_THAT(notes(), HasSubstr("line 4: the last row starts with 'Total'"));
}

}  // namespace
}  // namespace bcdnet::data
