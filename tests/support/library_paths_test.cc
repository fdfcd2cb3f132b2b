#include "support/library_paths.h"

#include <gtest/gtest.h>

namespace gcdump {
namespace {

static_assert(is_library("/usr/lib/python3.13/os.py") && is_own_code("app.py"));
static_assert(is_installed_package("site-packages/six.py") && is_gcdump_code("gcdump/__init__.py"));

TEST(LibraryPaths, RecognizeInstalledPackages) {
  for (const char* file :
       {"/venv/lib/python3.11/site-packages/six.py", "/usr/lib/python3/dist-packages/yaml/nodes.py",
        R"(C:\venv\Lib\site-packages\six.py)", "site-packages/six.py"}) {
    EXPECT_TRUE(is_library(file)) << file;
    EXPECT_TRUE(is_installed_package(file)) << file;
    EXPECT_FALSE(is_own_code(file)) << file;
  }
}

TEST(LibraryPaths, RecognizeTheStandardLibrary) {
  for (const char* file : {"/usr/lib/python3.9/os.py", "/usr/lib64/python3.12/json/decoder.py",
                           "/opt/lib/python3.14t/os.py", "/usr/lib/python311.zip/os.py",
                           R"(C:\embed\python313t.zip\os.pyc)", R"(C:\Python312\Lib\os.py)",
                           R"(C:\Python39\lib\os.py)"}) {
    EXPECT_TRUE(is_library(file)) << file;
    EXPECT_FALSE(is_installed_package(file)) << file;
    EXPECT_FALSE(is_own_code(file)) << file;
  }
}

TEST(LibraryPaths, DoNotMistakeAProjectWithASimilarName) {
  for (const char* file :
       {"/home/my-packages/app.py", "/home/my-site-packages/app.py", "/site-packages-old/app.py",
        "/home/site-packages", "/home/lib/python3.tools/app.py", "/home/lib/python3./app.py",
        "/home/lib/python3.11-port/app.py", "/home/mylib/python3.11/app.py",
        "/home/python3.11/app.py", "/home/python3.zip/app.py", "/home/Lib/app.py",
        R"(C:\shop\lib\app.py)", R"(C:\shop\MyLib\app.py)", "/home/gcdump/_work/app.py",
        "/home/gcdump/_run/deeper/app.py", "/home/gcdump/app.py", "/home/my-gcdump/_app.py", "/"}) {
    EXPECT_TRUE(is_own_code(file)) << file;
    EXPECT_FALSE(is_installed_package(file)) << file;
  }
}

TEST(LibraryPaths, SplitAfterTheInstallFolder) {
  const auto inside = [](std::string_view file) { return file.substr(library_part(file)); };
  EXPECT_EQ(inside("/usr/lib/python3.11/json/decoder.py"), "/json/decoder.py");
  EXPECT_EQ(inside("/usr/lib/python3.11/site-packages/a/b.py"), "/a/b.py");
  EXPECT_EQ(inside(R"(C:\Lib\site-packages\a\Lib\b.py)"), R"(\a\Lib\b.py)");
  EXPECT_EQ(inside("/site-packages/a/site-packages/b.py"), "/b.py");
}

TEST(LibraryPaths, RecognizeGcdumpItself) {
  for (const char* file :
       {"/build/python/gcdump/__init__.py", "/build/python/gcdump/portable.py",
        "/build/python/gcdump/_run/_dump_at_exit.py", "/gcdump/gcdump/pytest_plugin/__init__.py",
        R"(C:\python\gcdump\_boot\runner.py)", "/venv/site-packages/gcdump/_capture/native.py"}) {
    EXPECT_TRUE(is_gcdump_code(file)) << file;
    EXPECT_FALSE(is_own_code(file)) << file;
  }
}

TEST(LibraryPaths, JudgeCodeWithoutAFile) {
  for (const char* file : {"<string>", "<stdin>", "<ipython-input-3-abc>"})
    EXPECT_TRUE(is_own_code(file)) << file;
  for (const char* file : {"", "<frozen os>", "<template>"})
    EXPECT_FALSE(is_own_code(file)) << file;
}

}  // namespace
}  // namespace gcdump
