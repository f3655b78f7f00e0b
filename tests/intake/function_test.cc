#include <gmock/gmock.h>

#include "core/text.h"
#include "intake/code_edits.h"
#include "intake/misfit.h"

namespace patchsieve {
namespace {

std::string Replace(const std::string& file, const std::string& name, const std::string& code) {
  return Apply(ReplaceFunction("a.cc", file, name, FindDefinitions(file, name), code).value(),
               file);
}

// In `sample`, «» marks what `code` must replace.
void ExpectReplaced(const std::string& sample, const std::string& name, const std::string& code) {
  const std::string file = ReplaceAll(ReplaceAll(sample, "«", ""), "»", "");
  const std::string expected = sample.substr(0, sample.find("«")) + code +
                               sample.substr(sample.find("»") + std::string("»").size());
  EXPECT_EQ(Replace(file, name, code), expected);
}

void ExpectMisfit(const std::string& file, const std::string& code, const std::string& message) {
  EXPECT_THAT([&] { Replace(file, "f", code); },
              testing::ThrowsMessage<Misfit>(testing::HasSubstr(message)));
}

TEST(FunctionTest, FindsCDefinitions) {
  for (const char* sample : {
           "int f(void);\nint g() { return f(); }\n/* f */\n«static int\nf(void)\n{\n}»\n",
           "«struct s *f(a, b)\n  int a;\n  int (*b)();\n{ }»\nint x;",
           "int f(T) PURE;\nint g() {}\n«int f(T t) {}»",
           "// int f() {}\n#define F \\\n int f() {}\n«int f() { g(\"}\", '}'); /* } */ }»",
           "#if 0\nint f() {}\n#else\n«int f() { }»\n#endif\n",
           "«int f() {\n#ifdef A\n if (a) {\n#else\n if (b) {\n#endif\n }\n}»\nint g() {}",
           "#ifdef __cplusplus\nextern \"C\" {\n#endif\n«int f() {}»\n}",
           "REGISTER(g)\n«int f() {}»",
           "BEGIN_DECLS\n\n«API(int)\nf() {}»",
           "«void (*f(int a))(int) {}»",
           "int g(a) int a; { f(a); }\n«int f() {}»",
       }) {
    ExpectReplaced(sample, "f", "static int helper() { return 2; }\nint f() { return helper(); }");
  }
}

TEST(FunctionTest, FindsCxxDefinitions) {
  ExpectReplaced("namespace n { struct A : B<int> { public: «int f() const { R\"(})\"; }» }; }",
                 "n::A::f", "int f() const { return 1'0; }");
  ExpectReplaced("int B::f() {}\n«template <class T>\nauto A<T>::f() -> T {}»", "A::f", "T f() {}");
  ExpectReplaced("A::~A() {}\n«A::A() : a{1}, b(2) {}»", "A::A", "A::A() {}");
  ExpectReplaced("BEGIN_NAMESPACE\n«A::A() {}»", "A::A", "A::A() { g(); }");
  ExpectReplaced("A::A() {}\n«A::~A() {}»", "A::~A", "A::~A() { g(); }");
  ExpectReplaced("class API A {\n  Q_OBJECT\n  «A() {}»\n};", "A::A", "A() { g(); }");
  ExpectReplaced("struct A { «int operator()(int) {}» };", "A::operator()", "int operator()() {}");
  ExpectReplaced("«bool operator<(A, A) {}» bool operator<<(A, A) {}", "operator<", "bool x;");
  ExpectReplaced("«int f() try { } catch (...) { }» int x;", "f", "int f() {}");
  ExpectReplaced("«INLINE\nint f() {}»", "f", "INLINE\nint f() { g(); }");
  ExpectReplaced("struct A { A() : f(1) {} };\n«int f() {}»", "f", "int f(int) {}");
}

TEST(FunctionTest, TellsOverloadsApart) {
  ExpectReplaced("int f(int a) {}\n«int f(const S& s, int n = 1) {}»", "f",
                 "int f(const S &text, int n) { return n; }");
  ExpectReplaced("int A::f() {}\n«int A::f() const {}»", "f", "int A::f() const { g(); }");
  ExpectReplaced("int A::f() {}\n«int B::f() {}»", "f", "int B::f() { g(); }");
  ExpectReplaced("int A<S>::f() {}\n«int A<T>::f() {}»", "f", "int A<T>::f() { g(); }");
}

TEST(FunctionTest, TakesTheFencedBlockWithTheFunction) {
  const std::string file = "int f() {}\n";
  const std::string answer = "Run\n```sh\nmake\n```\nwith\n```c\nint f() { g(); }\n```\nDone.";
  EXPECT_EQ(Replace(file, "f", answer), "int f() { g(); }\n");
}

TEST(FunctionTest, NeverGuesses) {
  ExpectMisfit("int f();", "int f() {}", "a.cc does not define 'f'");
  ExpectMisfit("int f(int) {}\nint f(long) {}", "int f(char) {}", "at lines 1 and 2");
  ExpectMisfit("#if A\nint f() {}\n#else\nint f() {}\n#endif\n", "int f() {}", "lines 2 and 4");
  ExpectMisfit("#if A\nint f(int a)\n#endif\n{}", "int f() {}", "only partly within an #if");
  ExpectMisfit("int f() {}", " ", "the code is empty");
}

}  // namespace
}  // namespace patchsieve
