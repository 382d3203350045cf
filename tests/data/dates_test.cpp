#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using Dates = DataTest;

constexpr double kLastOfJanuary2024 = 1'706'659'200;

TEST_F(Dates, CommonSpellingsGiveTheSameMoment) {
  const auto moment_of = [&](const char* cell) {
    return train(write("t.csv", table_of("date", 2, [&](int) { return cell; })))
        .schema.dates.at(0)
        .first;
  };
  for (const char* day : {"2024-01-31", "2024/1/31", "31/01/2024", "1/31/2024", "1/31/24",
                          "31.01.24", "31-Jan-24", "January 31st, 2024", "Wed, 31 Jan 2024",
                          "31. Januar 2024", "31 de enero de 2024", "2024年1月31日", "20240131"}) {
    EXPECT_EQ(moment_of(day), kLastOfJanuary2024) << day;
  }
  for (const char* evening :
       {"2024-01-31T18:30:00Z", "2024-01-31 18:30", "2024-02-01T00:00:00.000+05:30",
        "20240131T183000", "2024-01-31 13:30:00 -0500", "1/31/2024 6:30:00 PM",
        "31/01/2024 18.30.00", "Wed, 31 Jan 2024 18:30:00 GMT"}) {
    EXPECT_EQ(moment_of(evening), kLastOfJanuary2024 + 18.5 * 3600) << evening;
  }
}

TEST_F(Dates, AMomentBecomesItsPositionAndCycles) {
  const Whole data = train(write("t.csv", table_of({"1970-01-01 06:00", "1971-01-01", "-"})));
  const double year = 2 * std::numbers::pi * 365 / 365.2425;
  const double week = 2 * std::numbers::pi / 7;
  EXPECT_THAT(data.features, testing::Pointwise(testing::DoubleNear(1e-6), Numbers{0,
                                                                                   0,
                                                                                   1,
                                                                                   0,
                                                                                   1,
                                                                                   1,
                                                                                   0,
                                                                                   0,  //
                                                                                   364.75,
                                                                                   std::sin(year),
                                                                                   std::cos(year),
                                                                                   std::sin(week),
                                                                                   std::cos(week),
                                                                                   0,
                                                                                   1,
                                                                                   0,  //
                                                                                   364.75 / 2,
                                                                                   0,
                                                                                   0,
                                                                                   0,
                                                                                   0,
                                                                                   0,
                                                                                   0,
                                                                                   1}));
  EXPECT_EQ(train(write("t.csv", table_of({"6:00 am", "18.00.00"}))).features,
            (Numbers{1, 0, -1, 0}));
}

TEST_F(Dates, LaterDatesStayWithinTheTrainingRange) {
  const Schema schema = train(write("t.csv", table_of({"2024-01-01", "2024-01-03"}))).schema;
  EXPECT_EQ(
      load(write("new.csv", table_of({"1999-01-01", "2 Jan 2024", "2030-01-01"})), schema).features,
      (Numbers{-0x1p-21, 1, 2 + 0x1p-21}));  // a rounding error outside, to count as out of range
  EXPECT_THAT(notes(),
              HasSubstr("has 2 dates outside the training data's 2024-01-01 to 2024-01-03"));
  EXPECT_THAT(refusal(write("new.csv", table_of({"45292"})), schema),
              HasSubstr("line 2: '45292' in column 'x' is not a date"));
  EXPECT_THAT(refusal(write("new.csv", table_of({"01/02/2024"})), schema),
              HasSubstr("--date-order"));
}

TEST_F(Dates, TheOrderComesFromTheWholeColumnOrFromTheOption) {
  Source source = write("t.csv", table_of({"01/02/2024", "01/03/2024"}));
  EXPECT_THAT(refusal(source), HasSubstr("line 2: '01/02/2024' in column 'x' may have the day or"));
  source.date_order = DateOrder::mdy;
  EXPECT_EQ(train(source).features, (Numbers{0, 1}));

  const auto last_tells = [](int row) { return row < 2000 ? "01/02/2024" : "13/02/2024"; };
  source = write("t.csv", table_of("x", 2001, last_tells));
  const Schema schema = train(source).schema;
  EXPECT_EQ(schema.dates.at(0).first, kLastOfJanuary2024 + 86'400);
  EXPECT_EQ(load(write("new.csv", table_of({"03/02/2024"})), schema).features.front(), 2);
  source.date_order = DateOrder::mdy;
  EXPECT_THAT(refusal(source), HasSubstr("line 2002: '13/02/2024' in column 'x' is not a date with "
                                         "the month first; pass --date-order dmy"));
  EXPECT_EQ(train(write("t.csv", table_of({"24-01-30", "24-01-31"}))).schema.dates.at(0).last,
            kLastOfJanuary2024);
}

TEST_F(Dates, ABadDateIsRefusedAndCodesAreNoDates) {
  EXPECT_THAT(refusal(write("t.csv", table_of({"2024-01-01", "2023-02-29", "2024-01-02"}))),
              HasSubstr("line 3: '2023-02-29' in column 'x' is not a date"));
  EXPECT_THAT(refusal(write("t.csv", table_of({"13/01/2024", "01/13/2024"}))),
              HasSubstr("is not a date"));
  for (const Texts& cells :
       {Texts{"10-14", "15-19"}, {"1.2.10", "1.3.11"}, {"May", "June"}, {"20240131", "20240201"}}) {
    EXPECT_TRUE(train(write("t.csv", table_of(cells))).schema.dates.empty()) << cells[0];
  }
}

TEST_F(Dates, AFirstRowOfDatesAndAmountsIsNoHeader) {
  EXPECT_EQ(train(write("t.csv", "2024-01-01,$5,p\n2024-01-02,$6,q\n")).features,
            (Numbers{0, 5, 1, 6}));
}

}  // namespace
}  // namespace bcdnet::data
