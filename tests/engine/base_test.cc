#include <zlib.h>

#include "engine/base/names.h"
#include "engine/base/output_file.h"
#include "engine/base/text_file.h"
#include "tests/support.h"

namespace shieldsmith {

TEST(TextFile, DecodesWhatPeopleSave) {
  using namespace std::string_literals;
  for (const std::string& bytes :
       {"a\xc3\xa9\nb"s, "\xef\xbb\xbf\x61\xc3\xa9\r\nb"s, "a\xe9\rb"s,
        "\xff\xfe\x61\0\xe9\0\r\0\n\0b\0"s, "\xfe\xff\0a\0\xe9\0\n\0b"s, "a\0\xe9\0\n\0b\0"s}) {
    EXPECT_EQ(TextFile::Decode("f", bytes).text, "a\xc3\xa9\nb");
  }
}

TEST(TextFile, TellsWideEncodingsApartWithoutAMark) {
  using namespace std::string_literals;
  EXPECT_EQ(TextFile::Decode("f", "a\0\0\0\xe9\0\0\0"s).text, "a\xc3\xa9");
  EXPECT_EQ(TextFile::Decode("f", "\0\0\0a\0\0\0\xe9"s).text, "a\xc3\xa9");
  EXPECT_EQ(TextFile::Decode("f", "a\0\t\0b\0\n\0"s).text, "a\tb\n");
}

TEST(TextFile, BoundsWhatGzipUnpacksTo) {
  const ScratchFolder folder;
  gzFile packed = gzopen((folder / "f.gz").c_str(), "wb");
  gzputs(packed, std::string(2 << 20, 'a').c_str());
  gzclose(packed);
  EXPECT_EQ(TextFile::Read(folder / "f.gz", 2 << 20).text, std::string(2 << 20, 'a'));
  EXPECT_TRUE(Refuses([&] { TextFile::Read(folder / "f.gz", 1 << 20); },
                      "f.gz: unpacks to more than the limit of 1 MiB"));
}

TEST(TextFile, RefusesWhatIsNotText) {
  EXPECT_TRUE(
      Refuses([] { TextFile::Decode("f", std::string("ab\ncd\0", 6)); }, "f:2: a zero byte"));
  EXPECT_TRUE(Refuses([] { TextFile::Decode("f", "ab\n\x81"); }, "f:2: this is not text"));
  for (const char* bytes :
       {"a\n\xd2\xe8\xec\xe0", "\xe9\ncaf\xc3\xa9"}) {  // Cyrillic, and a mixture
    EXPECT_TRUE(Refuses([&] { TextFile::Decode("f", bytes); }, "f:2: the encoding is unknown"));
  }
  EXPECT_TRUE(Refuses([] { TextFile::Read("/no/such/file"); }, "/no/such/file: cannot be read"));
  EXPECT_TRUE(Refuses([] { TextFile::Read("/dev/zero", 1 << 20); }, "limit of 1 MiB"));
}

TEST(Text, NumbersMustBeWholeTextsAndFinite) {
  EXPECT_EQ(ParseNumber(" +1e-2 "), 0.01);
  for (const char* text : {"", "nan", "inf", "1,5", "1x", "+-1"}) {
    EXPECT_FALSE(ParseNumber(text)) << text;
  }
  for (const char* text : {"-1", "1.0", "99999999999999999999"}) {
    EXPECT_FALSE(ParseCount(text)) << text;
  }
}

TEST(Text, CsvCellsStayText) {
  EXPECT_EQ(CsvText("walls1"), "walls1");
  EXPECT_EQ(CsvText("=1+1"), "'=1+1");
  EXPECT_EQ(CsvText("@a,\"b\""), "\"'@a,\"\"b\"\"\"");
}

TEST(Names, NumbersManyNamesInOrder) {
  Names names;
  for (int round = 0; round < 2; ++round) {
    for (uint32_t i = 0; i < 5000; ++i) ASSERT_EQ(names.Intern(std::to_string(i)), i);
  }
  EXPECT_FALSE(names.Contains("5000"));
}

TEST(OutputFile, ReplacesThroughALinkAndLeavesNothingBehind) {
  const ScratchFolder folder;
  ReplaceFile(folder / "file", "old");
  std::filesystem::create_symlink(folder / "file", folder / "link");
  ReplaceFile(folder / "link", "new");
  EXPECT_EQ(TextFile::Read(folder / "file").text, "new");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / ""), {}), 2);
  EXPECT_TRUE(
      Refuses([&] { CheckDistinctFiles(folder / "link", folder / "file"); }, "named twice"));
}

}  // namespace shieldsmith
