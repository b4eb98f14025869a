#include <gtest/gtest.h>

#include "engine/base/text.h"
#include "engine/spec/spec_warnings.h"

namespace shieldsmith {
namespace {

TEST(CanonicalName, SpellsWholeNumbersAlike) {
  EXPECT_EQ(CanonicalName("3.0"), "3");
  EXPECT_EQ(CanonicalName("-0.0"), "0");
  EXPECT_EQ(CanonicalName("(1.0, -2.0, 0.5)"), "(1, -2, 0.5)");
  for (const char* name : {"", "3.10", "3.00", "v3.0", "1.2.0", "room 1.0", ".0"}) {
    EXPECT_EQ(CanonicalName(name), name);
  }
}

size_t NearMissesOf(const std::string& spec, const std::string& label) {
  return NearMissWarnings(ParseFormula(spec), std::vector<std::string>{"unsafe", label}).size();
}

TEST(NearMisses, AreFoundInCaseSignsSlipsAndLists) {
  for (const char* label : {"Unsafe", "hot__UNSAFE", "un-safe", "unsafe.", "_unsafe", "unsave",
                            "unsaef", "usafe", "hot;unsafe", "['hot', 'unsafe']"}) {
    EXPECT_EQ(NearMissesOf("G !unsafe", label), 1) << label;
  }
}

TEST(NearMisses, LeaveOtherNamesAlone) {
  for (const char* label : {"", "safe", "hot__unsafe", "unsafe_left", "unsafe2", "not_unsafe"}) {
    EXPECT_EQ(NearMissesOf("G !unsafe", label), 0) << label;
  }
  EXPECT_EQ(NearMissesOf("G !pit", "pin"), 0);
  EXPECT_EQ(NearMissesOf("G !sector_a", "sector_b"), 0);
  EXPECT_EQ(NearMissesOf("G !(unsafe | Unsafe)", "Unsafe"), 0);
}

}  // namespace
}  // namespace shieldsmith
