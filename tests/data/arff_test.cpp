#include "fixture.hpp"

namespace bcdnet::data {
namespace {

using Arff = DataTest;

const char* const kDeclarations =
    "% about\n\n@RELATION 'a b'\n@attribute 'size, cm'\tREAL\n"
    "@attribute grade{ 1, 2 }\n@Attribute town {NA,'O\\'Hare, IL'}\n"
    "@attribute class {0,1} % the label\n@DATA\n";

TEST_F(Arff, DenseAndSparseRowsGiveTheSameData) {
  for (const char* rows : {"0,1,NA,0\n% c\n?,2,'O\\'Hare, IL',1\n\n3 , 1 , \"NA\", 1\n%\n",
                           "0\t1\tNA\t0\n?\t2\t'O\\'Hare, IL'\t1\n3\t1\tNA\t1",
                           "{}\n{0 ?, 1 2, 2 'O\\'Hare, IL', 3 1}\n {0 3,3 1}\n"}) {
    SCOPED_TRACE(rows);
    const std::string text = kDeclarations + std::string(rows);
    for (const std::string& form : {text, gzipped(with_replaced(text, "\n", "\r\n"))}) {
      const Whole data = train(write("t", form));
      EXPECT_EQ(data.features, (Numbers{0, 0, 1, 0, 1, 0, 1.5, 1, 0, 1, 0, 1, 3, 0, 1, 0, 1, 0}));
      EXPECT_EQ(data.labels, (Texts{"0", "1", "1"}));
      EXPECT_EQ(data.schema.layout.names, (Texts{"size, cm", "grade", "town", "class"}));
      EXPECT_EQ(data.schema.levels.at(2), (Texts{"NA", "O'Hare, IL"}));
    }
  }
}

TEST_F(Arff, FaultsNameTheirLine) {
  const std::string good = kDeclarations + std::string("0,1,NA,0\n1,2,NA,1\n");
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {good + "1,2,NA\n", "line 11: it has 3 fields"},
           {good + "{4 1}\n", "line 11: a sparse row needs"},
           {good + "{1 1\n", "line 11: a sparse row needs"},
           {good + "{1 1}, {a}\n", "line 11: a row's weight is a number"},
           {with_replaced(good, "REAL", "relational"), "line 4: attribute 'size, cm' has the type"},
           {with_replaced(good, "@DATA\n", ""), "line 8: '0,1,na,0' stands where"},
           {"@relation r\n@attribute a real\n", "ends before its @data line"}}) {
    EXPECT_THAT(refusal(write("t", text)), HasSubstr(cause));
  }
}

}  // namespace
}  // namespace bcdnet::data
