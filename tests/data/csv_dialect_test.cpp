// One table, saved in many ways.
#include <fmt/format.h>

#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using CsvDialect = DataTest;

const char* const kTableHeader = "size,count,town,kind\n";
const char* const kTableBody = "1.5,3,Köln,cat\n-2.25,40,Bad Ems,dog\n0.1,500,Köln,cat\n";

std::string clean_table() { return std::string(kTableHeader) + kTableBody; }

void expect_clean_table(const Whole& data) {
  EXPECT_EQ(data.features, (Numbers{1.5, 3, 0, 1, -2.25, 40, 1, 0, 0.1, 500, 0, 1}));
  EXPECT_EQ(data.labels, (Texts{"cat", "dog", "cat"}));
  EXPECT_THAT(data.schema.levels, testing::ElementsAre(testing::Pair(2, Texts{"Bad Ems", "Köln"})));
}

std::string widened(const std::string& latin, int unit, bool big_endian) {
  std::string wide;
  for (const char c : latin) {
    wide += big_endian ? std::string(unit - 1, '\0') + c : c + std::string(unit - 1, '\0');
  }
  return wide;
}

TEST_F(CsvDialect, ResavedFormsGiveTheSameData) {
  const std::string clean = clean_table();
  const std::string latin = with_replaced(clean, "ö", "\xF6");
  const std::string semicolons = with_replaced(clean, ",", ";");
  std::string quoted = '"' + with_replaced(with_replaced(clean, ",", "\",\""), "\n", "\"\n\"");
  quoted.pop_back();
  for (const std::string& form : Texts{
           clean,
           gzipped(clean),
           gzipped(kTableHeader) + gzipped(kTableBody),
           clean.substr(0, clean.size() - 1),
           clean + "\x1A",
           "\xEF\xBB\xBF" + clean,
           latin,
           "\xFF\xFE" + widened(latin, 2, false),
           "\xFE\xFF" + widened(with_replaced(latin, "\n", "\r\n"), 2, true),
           widened(latin, 2, false),
           gzipped("\xFF\xFE" + widened(latin, 2, false)),
           std::string("\xFF\xFE\0\0", 4) + widened(latin, 4, false),
           with_replaced(clean, "\n", "\r\n"),
           with_replaced(clean, "\n", "\r"),
           with_replaced(clean, "\n", "\n\n  \n,,,\n"),
           with_replaced(clean, "\n", ",\n"),
           with_replaced(clean, ",", "\t"),
           with_replaced(clean, ",", "|"),
           with_replaced(clean, ",", " , "),
           with_replaced(clean, " ", "\u00A0"),
           with_replaced(with_replaced(clean, "-", "\u2212"), "500", "+5.0E+02"),
           semicolons,
           with_replaced(semicolons, ".", ","),
           "sep=;\n" + semicolons,
           quoted,
           with_replaced(quoted, ".", ","),
           "Animals, by town\n\n" + clean,
           "Animals,,,\nYear,2024,,\n,,,\n" + clean,
           "\"Animals\" of 2024\n" + clean,
           "# made by a, b, c, d\n" + clean,
           "# " + clean,
           "# from a b\n# size count town kind\n" + std::string(kTableBody),
           with_replaced(clean, "dog\n", "dog\n# don't, \"stop\n% again\n#1,2,x,cat\n"),
           with_replaced(quoted, "\"", "'"),
           gzipped(kTableHeader) + std::string(100'000, '\0') + gzipped(kTableBody) + '\0',
           std::string("size count\ttown kind\n1.5  3\tKöln cat\n") +
               "-2.25\t40 \"Bad Ems\"\t\tdog\n0.1 500 Köln cat",
           with_replaced(with_replaced(kTableHeader, ",", " ") +
                             "1 1.5 3 Köln cat\n2 -2.25 40 \"Bad Ems\" dog\n7 0.1 500 Köln cat",
                         "size", "\"size\""),
           kTableHeader +
               std::string("r1,1.5,3,Köln,cat\nr2,-2.25,40,Bad Ems,dog\nr3,0.1,500,Köln,cat"),
           with_replaced(clean, "ö", "o\u0308"),
           ",size,count,town,kind\n0,1.5,3,Köln,cat\n1,-2.25,40,Bad Ems,dog\n2,0.1,500,Köln,cat"}) {
    SCOPED_TRACE(form);
    const Whole data = train(write("t.csv", form));
    expect_clean_table(data);
    EXPECT_THAT(data.schema.layout.names, testing::IsSupersetOf({"size", "kind"}));
  }
  EXPECT_THAT(notes(), HasSubstr("read as Windows-1252"));
  EXPECT_THAT(notes(), HasSubstr("skipped 3 lines of title"));
}

TEST_F(CsvDialect, NoHeaderLosesNoRow) {
  for (const std::string title : {"", "Animals\n", "Animals,,,\n", "# one, two\n"}) {
    const Whole data = train(write("t.csv", title + kTableBody));
    expect_clean_table(data);
    EXPECT_EQ(data.schema.layout.names, Texts{});
  }
  EXPECT_EQ(train(write("t.csv", "0,1,1\n1,0,1\n0,0,0\n")).rows, 3);
  EXPECT_EQ(train(write("t.csv", "a,x,yes\nb,x,no\na,z,yes\n")).rows, 3);
  EXPECT_EQ(train(write("t.csv", "1,,\t7\n2,3,8\n")).rows, 2);
  EXPECT_EQ(train(write("t.txt", "# a b y\n 1.5  2\t0\n3 4 1 \n")).features,
            (Numbers{1.5, 2, 3, 4}));
}

TEST_F(CsvDialect, HeadersOfNumbersOrOverTextAreFound) {
  EXPECT_EQ(train(write("t.csv", "0,1,2\n.5,.25,1\n.1,.2,0\n")).rows, 2);
  EXPECT_EQ(train(write("t.csv", ",0,1\n0,5,1\n1,6,0\n")).features, (Numbers{5, 6}));
  EXPECT_EQ(train(write("t.csv", "0,1,label\n5,6,1\n7,8,0\n")).rows, 2);
  EXPECT_EQ(train(write("t.csv", "colour,kind\nred,cat\nblue,dog\n")).rows, 2);
}

TEST_F(CsvDialect, AnUnclearFirstRowNeedsTheOption) {
  for (const std::string first : {"1990,2000,growth", "0,1,2", "3,oops,1"}) {
    Source source = write("t.csv", first + "\n5,6,1\n7,8,0\n");
    EXPECT_THAT(refusal(source), HasSubstr("t.csv, line 1: cannot tell whether"));
    source.header = true;
    EXPECT_EQ(train(source).features, (Numbers{5, 6, 7, 8}));
  }
  Source source = write("t.csv", "0,1,2\n5,6,1\n");
  source.header = false;
  EXPECT_EQ(train(source).rows, 2);
}

TEST_F(CsvDialect, AMarkThatMaySeparateThousandsNeedsTheOption) {
  Source source = write("t.csv", "a;y\n999;0\n1.250;1\n");
  EXPECT_THAT(refusal(source), HasSubstr("line 3: the '.' in '1.250' may mark decimals or thou"));
  source.decimal = '.';
  EXPECT_EQ(train(source).features, (Numbers{999, 1.25}));
  source = write("t.csv", "a,y\n\"1,250\",0\n7,1\n");
  EXPECT_THAT(refusal(source), HasSubstr("pass --decimal comma"));
  source.decimal = ',';
  EXPECT_EQ(train(source).features, (Numbers{1.25, 7}));
}

TEST_F(CsvDialect, DecimalCommasInTheOuterColumnsAreNoDelimiters) {
  const std::string body = "1,5;ab;cd;ef;2,5\n3,5;ab;cd;gh;4,5\n";
  for (const std::string header : {"a;b;c;d;y\n", ""}) {
    std::string text = header;
    for (int i = 0; i < 20; ++i) text += body;
    const Whole data = train(write("t.csv", text));
    ASSERT_EQ(data.targets.size(), 40);
    EXPECT_EQ(data.features.front(), 1.5);
    EXPECT_EQ(data.targets.back(), 4.5);
  }
}

TEST_F(CsvDialect, FormattedNumbersNeverBecomeCategories) {
  for (const char* cell : {"12%", "$5", "\"1,234.5\"", "(7)", "inf", "1e999", "1 000", "5 €"}) {
    const Source source = write("t.csv", fmt::format("a,b,y\n1.5,{0},0\n2,{0},1\n", cell));
    EXPECT_THAT(refusal(by_first_rules(source)),
                testing::AllOf(HasSubstr("t.csv, line 2: "), HasSubstr("in column 'b'")));
  }
}

TEST_F(CsvDialect, OtherQuotesAreTriedWhereTheUsualOnesDoNotFit) {
  for (const auto& [cell, text] :
       std::vector<std::pair<std::string, std::string>>{{R"("12\" pipe, red")", "12\" pipe, red"},
                                                        {R"("12\"")", "12\""},
                                                        {R"("a\", b")", "a\", b"},
                                                        {"\"two\\\"x\nlines\"", "two\"x\nlines"},
                                                        {R"("C:\dir\")", "C:\\dir\\"},
                                                        {"'p, q'", "p, q"},
                                                        {"'it''s'", "it's"},
                                                        {R"('it\'s, so')", "it's, so"},
                                                        {"'tis", "'tis"}}) {
    SCOPED_TRACE(cell);
    const Whole data =
        train(write("t.csv", fmt::format("x,t,y\n1,{0},\"a\"\n2,{0},b'\n3,{0},\"a\"\n", cell)));
    EXPECT_EQ(data.schema.levels.at(1), Texts{text});
    EXPECT_EQ(data.labels, (Texts{"a", "b'", "a"}));
  }
}

TEST_F(CsvDialect, AValueMayStartAsACommentDoes) {
  EXPECT_EQ(train(write("t.csv", "#,x,y\n#f00,1,0\n# a remark\n#0f0,2,1\n")).features,
            (Numbers{0, 1, 1, 1, 0, 2}));
  EXPECT_EQ(train(write("t.csv", "x,y\n1,0\n#N/A,1\n#2,0\n3,1\n#DIV/0!,0\n")).features,
            (Numbers{1, 0, 2, 1, 3, 0, 2, 1}));
  EXPECT_THAT(notes(), HasSubstr("skipped 1 comment line"));
}

TEST_F(CsvDialect, EmptyCellsBetweenTabsStay) {
  EXPECT_EQ(train(write("t.tsv", "1\t\t0\n2\t4\t1\n")).features, (Numbers{1, 4, 1, 2, 4, 0}));
  EXPECT_EQ(train(write("t.tsv", "1 000\t0\n2 500\t1\n")).features, (Numbers{1000, 2500}));
}

TEST_F(CsvDialect, NothingAfterAGzipMemberIsDroppedInSilence) {
  EXPECT_THAT(refusal(write("t.csv", gzipped(clean_table()) + kTableBody)),
              HasSubstr("something else follows the gzip data"));
}

TEST_F(CsvDialect, BrokenRowsNameTheirLine) {
  for (const auto& [rows, cause] : std::vector<std::pair<std::string, std::string>>{
           {"1,2\n", "line 5: it has 2 fields, and 4 are expected"},
           {"1,2,a,cat,5\n", "line 5: it has 5 fields"},
           {"1,2,\"a,cat\n", "line 5: a quote is never closed"},
           {"1,2,\"a,cat\n1,2,\"b,dog\n", "line 5: text follows a closing quote"},
           {"\n1,two,a,cat\n", "line 6: 'two' in column 'count' is not a plain finite number"},
           {"1,2,\"a\nb\",cat\n1,2,a,\n", "line 7: column 'kind' is missing its label"},
           {std::string("1,2,a\0,cat\n", 11), "line 5: it holds a zero byte"},
           {std::string("North\n") + kTableHeader, "line 6: it is a second header"}}) {
    EXPECT_THAT(refusal(write("t.csv", clean_table() + rows)), HasSubstr("t.csv, " + cause));
  }
  EXPECT_THAT(refusal(write("t.csv", "1,2\n3,4,0\n5,6,1\n")), HasSubstr("line 1: it has 2 fields"));
  EXPECT_THAT(refusal(write("t.csv", kTableHeader)), HasSubstr("it holds no samples"));
  EXPECT_THAT(refusal(write("t.csv", "\xFF\xFE" + widened("a,y\n1,2\n", 2, false) + "3")),
              HasSubstr("line 3: the text is truncated or not valid UTF-16LE"));
}

TEST_F(CsvDialect, LimitsAreEnforced) {
  EXPECT_THAT(refusal(write("t.csv", "1" + std::string(1'000'000, ',') + "\n")),
              HasSubstr("line 1: it has more than the limit of 1000000 columns"));
  const std::string megabyte = gzipped(std::string(1 << 20, '1'));
  std::string endless;
  for (int i = 0; i < 200; ++i) endless += megabyte;
  EXPECT_THAT(refusal(write("t.csv", endless)), HasSubstr("line 1: the row is longer than the"));
}

}  // namespace
}  // namespace bcdnet::data
