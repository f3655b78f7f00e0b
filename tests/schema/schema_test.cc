#include <fmt/format.h>
#include <gmock/gmock.h>

#include "core/reason.h"
#include "schema/diagnostics.h"
#include "schema/file_patch.h"

namespace patchsieve {
namespace {

using testing::ElementsAre;
using testing::Key;
using testing::Pair;

constexpr std::string_view kText = "int limit = 1;\nint f(int a) { return a; }\nint end;\n";

// The reason for refusing this change to kText, or the new body.
std::string Decomposed(std::string_view from, std::string_view to) {
  Function function{kText.find("int f"),
                    kText.find("f("),
                    kText.find('{'),
                    kText.find('}') + 1,
                    {"a"},
                    true,
                    true};
  function.renamable_parameters = {kText.find("a)")};
  const SourceFile file("a.cc", std::string(kText), {function}, /*is_cxx=*/true);
  auto result =
      Decompose(file, MinimalEdit("a.cc", kText, kText.find(from), from.size(), to).value());
  if (const auto* refusal = std::get_if<Refusal>(&result)) return refusal->reason;
  auto& parts = std::get<FilePatch>(result);
  const char* refusal = MakePrivate(parts, PrivateNames(parts.names), 7);
  return refusal != nullptr ? refusal : parts.changes.at(0).body;
}

TEST(Decompose, TakesBodiesAndHelpers) {
  EXPECT_EQ(Decomposed("return a;", "{ a++; } return a;"), "{ { a++; } return a; }");
  EXPECT_EQ(Decomposed("int f(int a) { return a; }",
                       "int g() { return 1; } int f(int b) { return g() + b.g; }"),
            "{ return " + PrivateName("g", 7) + "() + b.g; }");
}

TEST(Decompose, NamesWhatItRefuses) {
  EXPECT_EQ(Decomposed("= 1", "= 2"), reason::kOutsideFunction);
  EXPECT_EQ(Decomposed("int a", "long a"), reason::kOutsideFunction);
  EXPECT_EQ(Decomposed("int f(int a) { return a;", "REGISTER(1); int f(int a) { return 0;"),
            reason::kOutsideFunction);
  EXPECT_EQ(Decomposed("return a;", "return (a;"), reason::kUnbalanced);
  EXPECT_EQ(Decomposed("return a;", "return a; // gone"), reason::kUnbalanced);
  EXPECT_EQ(Decomposed("return a;", "\n#if 1\nreturn a;"), reason::kUnbalanced);
  EXPECT_EQ(Decomposed("return a;", "\n#define end 1\n"), reason::kPreprocessor);
  EXPECT_EQ(Decomposed("return a;", "co_return a;"), reason::kCoroutine);
  EXPECT_EQ(Decomposed("int a", "int b"), reason::kNameClash);
}

// The names that each declaration brings, with ! where other units can refer to them.
std::string Declared(std::string_view text, bool is_cxx) {
  const std::vector<Token> tokens = Lex(text);
  std::string names;
  for (const Declaration& each : SplitDeclarations(tokens, is_cxx))
    names += fmt::format("{}{};", fmt::join(each.names, ","), each.is_external ? "!" : "");
  return names;
}

TEST(Declarations, AreSplitAndNamed) {
  EXPECT_EQ(Declared("#define A(x) x\nstatic int b[] = {1, 2}, *c; int (*d)(int e);", false),
            "A;b,c;d!;");
  EXPECT_EQ(Declared("typedef struct a { enum { B, C = 1 } d; } e; int f(g) int g; { }", false),
            "a,B,C,e;f!;");
  EXPECT_EQ(Declared("namespace { int a() { } } const int b = 1; void C::d() { }", true),
            ";a;;b;!;");
  EXPECT_EQ(
      Declared("template <class T = A<1>> static auto a(T) -> B { } enum class c { D };", true),
      "a;c;");
}

TEST(PrivateNames, ATypeAfterAnArrowIsRenamedAndAMemberIsNot) {
  const PrivateNames names{{"T", {.replaces = true}}};
  for (const std::string before :
       {"auto f() ", "auto f() & ", "auto f() && ", "auto f() const ", "auto f() volatile ",
        "auto f() noexcept ", "[x]() mutable ", "[]() constexpr ", "g([] ", "auto f() [[a]] ",
        "requires { { x } "}) {
    EXPECT_EQ(Privatize(before + "-> T;", names, 1), before + "-> " + PrivateName("T", 1) + ";");
  }
  for (const std::string member : {"x = p->T;", "x = p[1]->T;", "x = a.T;"})
    EXPECT_EQ(Privatize(member, names, 1), member);
}

// The patched body of a function in which each call is a spare statement.
std::string Abridged(std::string_view from, std::string_view to) {
  const std::string text = "void f() { a(); b(); int n; c(); d(); e(); g(); }";
  Function function{0, text.find('f'), text.find('{'), text.size()};
  for (const char name : std::string_view("abcdeg")) {
    const size_t begin = text.find(std::string{name, '('}) - function.body_begin;
    function.spare_statements.push_back({begin, begin + 3});
  }
  const SourceFile file("a.c", text, {function});
  const Edit edit = MinimalEdit("a.c", text, text.find(from), from.size(), to).value();
  const FunctionChange change = std::get<FilePatch>(Decompose(file, edit)).changes.at(0);
  return EmptyStatements(change.body, change.abridgements.for_errors.new_spans);
}

TEST(Abridgement, KeepsNeighboursAndWhatADeclarationReaches) {
  EXPECT_EQ(Abridged("c();", "n = 1;"), "{ ;  ; b(); int n; n = 1; d(); ;  ; ;  ; }");
  EXPECT_EQ(Abridged("c();", "T *e;"), "{ ;  ; b(); int n; T *e; d(); e(); g(); }");
  EXPECT_EQ(Abridged("int n;", ""), "{ ;  ; b();  c(); d(); e(); g(); }");
  EXPECT_EQ(Abridged("g();", "h();"), "{ ;  ; ;  ; int n; ;  ; ;  ; e(); h(); }");
}

TEST(SourceFile, LinesFollowTheFilesOwnNumbering) {
  const SourceFile file("a.c", "a\nb\n#line 50 \"x.y\"\nc\nd\n", {});
  EXPECT_EQ(file.LineAt(file.text().find('b')), 2);
  EXPECT_EQ(file.LineAt(file.text().find('d')), 51);
}

TEST(Diagnostics, BlamesThroughMacrosAndTemplates) {
  const Blame blame = ReadDiagnostics(
      "__ps_unit_1:4:2: error: 'y' undeclared\n"
      "__ps_unit_2:4:2: warning: harmless\n"
      "m.h:1:1: error: bad operand\n"
      "__ps_unit_3:4:2: note: in expansion of macro 'M'\n"
      "t.h: In instantiation of 'void g(T)':\n"
      "__ps_unit_4:4:2:   required from here\n"
      "t.h:2:2: error: no match\n"
      "t.h:3:2: error: no match again\n"
      "__ps_unit_5:4:2: error: conflicting types for 'x'\n"
      "__ps_unit_6:4:2: note: previous declaration\n",
      "a.c");
  EXPECT_THAT(blame.errors, ElementsAre(Pair(1, "a.c:4:2: error: 'y' undeclared"), Key(3), Key(4)));
  EXPECT_THAT(blame.suspects, ElementsAre(5, 6));
  EXPECT_FALSE(blame.unowned);
  EXPECT_TRUE(ReadDiagnostics("a.c:9:1: error: expected '}' at end of input\n", "a.c").derailed);
}

TEST(Diagnostics, ReadsEachLinkersUndefinedSymbols) {
  EXPECT_THAT(UndefinedSymbols("a.c:(.text+0x5): undefined reference to `a'\nld.gold: error: "
                               "undefined reference to 'b'\n"
                               "ld.lld: error: undefined symbol: c(int)\n"),
              ElementsAre("a", "b", "c(int)"));
}

}  // namespace
}  // namespace patchsieve
