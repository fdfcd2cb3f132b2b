#include "analysis/results/reference.h"

#include <gtest/gtest.h>

#include "analysis/naming/known_types.h"

namespace gcdump::testing {
namespace {

// Fingerprints are made from the spelling, so it must give back what the dump had.
TEST(Reference, IsSpelledAsItWasRead) {
  for (const std::string_view text :
       {".parent", ".__dict__", "['a b']", "['']", "[3]", "[*]", "[(1, 2)]", "<key>", "local x",
        "closure x", "<C field at +24>", "<buffer of C field at +16>", "sys.modules", ".", "[",
        "<>"})
    EXPECT_EQ(spell(Reference::parse(text)), text);
}

TEST(Reference, HasItsNameWithoutPunctuation) {
  EXPECT_EQ(Reference::parse("local x"), (Reference{Reference::Kind::kLocal, Link::kNone, "x"}));
  EXPECT_EQ(Reference::parse("['x']"), (Reference{Reference::Kind::kStringKey, Link::kNone, "x"}));
  EXPECT_EQ(Reference::parse("<C field at +8>"),
            (Reference{Reference::Kind::kField, Link::kNone, "8"}));
  EXPECT_EQ(Reference::parse(".__dict__").link, Link::kNamespace);
  EXPECT_EQ(Reference::parse(".my_defaults__").link, Link::kNone);
}

TEST(KnownTypes, AFamilyComesFromTheBasesAndNotFromTheName) {
  EXPECT_EQ(family_of({.name = "app.District", .base = "list", .family = "list"}, {}),
            Family::kList);
  for (const char* name : {"app.Queue", "app.Timer", "app.Task", "app.ParseError", "app.dict"})
    EXPECT_EQ(family_of({.name = name, .base = "object"}, {}), Family::kOther);
  constexpr std::string_view kAncestors[] = {"app.Inbox", "queue.Queue", "object"};
  EXPECT_EQ(family_of({.name = "app.Inbox", .base = "object"}, kAncestors), Family::kQueue);
}

}  // namespace
}  // namespace gcdump::testing
