#include <gmock/gmock.h>

#include "instrument/compile_command.h"
#include "instrument/lexer.h"
#include "instrument/purity.h"

namespace patchsieve {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using Strictness = CompileCommand::Strictness;

std::vector<std::string_view> Texts(std::string_view source) {
  std::vector<std::string_view> texts;
  for (const Token& token : Lex(source)) texts.push_back(token.text);
  return texts;
}

TEST(Lexer, KeepsBracesInLiteralsAndCommentsOut) {
  EXPECT_THAT(Texts("a/*{*/'}' // {\\\n }\n u8\"\\\"{\" R\"x()\"})x\" 1'000e+3>>=b"),
              ElementsAre("a", "'}'", "u8\"\\\"{\"", "R\"x()\"})x\"", "1'000e+3", ">>=", "b"));
}

TEST(Lexer, ADirectiveIsOneToken) {
  EXPECT_THAT(Texts(" # define A { \\\n /* \n */ \"/*\"\nx # y"),
              ElementsAre("# define A { \\\n /* \n */ \"/*\"", "x", "#", "y"));
}

TEST(Lexer, MarksWhatIsUnfinished) {
  for (const char* text : {"a \"b\n", "a /* b", "a 'b", "a R\"(b"})
    EXPECT_EQ(Lex(text).back().kind, Token::Kind::kBroken) << text;
}

std::vector<CompileCommand> Parse(const std::string& compiler, std::string_view words) {
  return ParseCompilerCall({.compiler = compiler}, SplitResponseFile(words));
}

TEST(CompileCommand, KeepsFlagsAndDropsOutputs) {
  const auto commands =
      Parse("gcc", "-D 'A=b c' -o x.c a.c -MD -MF a.d -include y.c b.cc z.o -lm -Wl,-s -O2");
  ASSERT_EQ(commands.size(), 2);
  EXPECT_THAT(commands[0].Arguments({"-S"}),
              ElementsAre("gcc", "-D", "A=b c", "-include", "y.c", "-O2", "-S", "-x", "c", "a.c"));
  EXPECT_EQ(commands[1].language, "c++");
  EXPECT_EQ(Parse("/usr/bin/g++-12", "a.c").at(0).language, "c++");
  EXPECT_EQ(Parse("gcc", "-xc++ a.inc").at(0).language, "c++");
  EXPECT_THAT(Parse("gcc", "-E a.c"), IsEmpty());
}

TEST(CompileCommand, KnowsWhenWarningsAreErrors) {
  const auto strictness = [](const std::string& flags) {
    return Parse("gcc", flags + " a.c").at(0).strictness();
  };
  EXPECT_EQ(strictness("-Wall"), Strictness::kLenient);
  EXPECT_EQ(strictness("-Werror -Wno-error"), Strictness::kLenient);
  EXPECT_EQ(strictness("-Werror=format-security"), Strictness::kFrontEnd);
  EXPECT_EQ(strictness("-Werror=return-type"), Strictness::kFull);
  EXPECT_EQ(strictness("-Werror=vla-larger-than=64"), Strictness::kFull);
}

TEST(Purity, FollowsWritesThroughArgumentsAcrossFiles) {
  const Purity purity(
      {{{"set", false, 1}, {"even", false, 0, 0, {{"odd"}}}, {"helper", true, kAnywhere}},
       {{"odd", false, 0, 0, {{"even"}, {"strlen"}}},
        {"sets_own", false, 0, 0, {{"set", {0}}}},
        {"sets_global", false, 0, 0, {{"set", {kAnywhere}}}},
        {"returns_object", false, 0, 1, {{"set", {1}}}},
        {"roots", false, 0, 0, {{"sqrt"}}},
        {"helper", true}}});
  for (const char* name : {"even", "sets_own", "returns_object", "helper"})
    EXPECT_TRUE(purity.IsPure(1, {name})) << name;
  for (const char* name : {"set", "sets_global", "roots", "unknown"})
    EXPECT_FALSE(purity.IsPure(1, {name})) << name;
  EXPECT_FALSE(purity.IsPure(0, {"helper"}));
  EXPECT_TRUE(purity.IsPure(0, {"set", /*constructs=*/true}));
}

}  // namespace
}  // namespace patchsieve
