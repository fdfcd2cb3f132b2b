# Joins the files of report/page into one page, and writes that as C++.
#   cmake -DPAGE=index.html -DSTYLES=a.css;b.css -DSCRIPTS=a.js;b.js -DOUTPUT=page.cc -P BundlePage.cmake
cmake_minimum_required(VERSION 3.20)

# A browser drops carriage returns before it checks a hash.
function(read_files result)
  set(all "")
  foreach(path IN LISTS ARGN)
    file(READ ${path} text)
    string(APPEND all "${text}")
  endforeach()
  string(REPLACE "\r" "" all "${all}")
  set(${result} "${all}" PARENT_SCOPE)
endfunction()

# The SHA-256 of `text` in base64, as a Content-Security-Policy spells it.
function(policy_hash result text)
  set(alphabet "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/")
  string(SHA256 digest "${text}")
  string(REGEX MATCHALL "..." triples "${digest}00")
  set(encoded "")
  foreach(triple IN LISTS triples)
    foreach(shift 6 0)
      math(EXPR index "(0x${triple} >> ${shift}) & 63")
      string(SUBSTRING ${alphabet} ${index} 1 letter)
      string(APPEND encoded ${letter})
    endforeach()
  endforeach()
  string(SUBSTRING ${encoded} 0 43 encoded)
  set(${result} "sha256-${encoded}=" PARENT_SCOPE)
endfunction()

read_files(page ${PAGE})
read_files(style ${STYLES})
read_files(script ${SCRIPTS})
# The modules become one, so no two may use the same name at their top level.
string(REGEX REPLACE "\nimport [^;]*;" "" script "\n${script}")
policy_hash(style_hash "${style}")
policy_hash(script_hash "${script}")

string(REPLACE "@STYLE_HASH@" "${style_hash}" page "${page}")
string(REPLACE "@SCRIPT_HASH@" "${script_hash}" page "${page}")
string(REPLACE "<style></style>" "<style>${style}</style>" page "${page}")
string(REPLACE "<script type=\"module\"></script>" "<script type=\"module\">${script}</script>"
       page "${page}")

# As numbers, since some compilers refuse a string this long.
string(HEX "${page}" bytes)
string(REGEX REPLACE "(................................)" "\\1\n" bytes "${bytes}")
string(REGEX REPLACE "([0-9a-f][0-9a-f])" "0x\\1," bytes "${bytes}")
file(WRITE ${OUTPUT} "// Written by cmake/BundlePage.cmake.
#include <string_view>

namespace gcdump {

std::string_view page_template() {
  static const unsigned char kBytes[] = {
${bytes}};
  return {reinterpret_cast<const char*>(kBytes), sizeof kBytes};
}

}  // namespace gcdump
")
