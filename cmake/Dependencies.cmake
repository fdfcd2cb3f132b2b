# Each library comes from the system if it is there, and otherwise from a pinned archive. A pinned
# one is built from its sources alone: its own build would add options, tests and install rules.
include(FetchContent)
if(POLICY CMP0135)
  cmake_policy(SET CMP0135 NEW)
endif()

# Sets source_dir. Without a network, unpack the archive and set FETCHCONTENT_SOURCE_DIR_<NAME>.
function(gcdump_fetch name debian_package address sha256)
  message(STATUS "${name} is not installed (Debian: ${debian_package}); using a pinned copy")
  FetchContent_Declare(${name} URL ${address} URL_HASH SHA256=${sha256}
                       SOURCE_SUBDIR no-such-folder)
  FetchContent_MakeAvailable(${name})
  set(source_dir ${${name}_SOURCE_DIR} PARENT_SCOPE)
  set(GCDUMP_PINNED_${name} ${${name}_SOURCE_DIR} PARENT_SCOPE)
endfunction()

# A library of the sources after `include_dir`, or of headers alone if there are none.
function(gcdump_library alias include_dir)
  string(MAKE_C_IDENTIFIER ${alias} target)
  if(ARGN)
    add_library(${target} STATIC EXCLUDE_FROM_ALL ${ARGN})
    target_include_directories(${target} PRIVATE ${include_dir})
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  else()
    add_library(${target} INTERFACE)
  endif()
  target_include_directories(${target} SYSTEM INTERFACE ${include_dir})
  add_library(${alias} ALIAS ${target})
  set(target ${target} PARENT_SCOPE)
endfunction()

set(github https://github.com)

find_package(Threads REQUIRED)

find_package(ZLIB QUIET)
if(NOT ZLIB_FOUND)
  gcdump_fetch(zlib zlib1g-dev
               ${github}/madler/zlib/releases/download/v1.3.1/zlib-1.3.1.tar.gz
               9a93b2b7dfdac77ceba5a558a580e74667dd6fede4585b91eefb60f03b72df23)
  file(GLOB sources ${source_dir}/*.c)
  list(FILTER sources EXCLUDE REGEX "/gz[a-z]*\\.c$")
  gcdump_library(ZLIB::ZLIB ${source_dir} ${sources})
  if(APPLE)  # or an older zlib takes it for Mac OS 9, and defines fdopen away
    target_compile_definitions(${target} PRIVATE fdopen=fdopen)
  endif()
endif()

# The walker calls functions of zstd that are stable only when it is linked statically.
find_package(zstd 1.4 CONFIG QUIET)
if(TARGET zstd::libzstd_static)
  add_library(gcdump::zstd ALIAS zstd::libzstd_static)
else()
  gcdump_fetch(zstd libzstd-dev
               ${github}/facebook/zstd/releases/download/v1.5.5/zstd-1.5.5.tar.gz
               9c4396cc829cfae319a6e2615202e82aad41372073482fce286fac78646d3ee4)
  set(lib ${source_dir}/lib)
  file(GLOB sources ${lib}/common/*.c ${lib}/compress/*.c ${lib}/decompress/*.c)
  gcdump_library(gcdump::zstd ${lib} ${sources})
  target_compile_definitions(${target} PRIVATE ZSTD_DISABLE_ASM)
endif()

find_package(fmt 9 CONFIG QUIET)
if(fmt_FOUND)
  add_library(gcdump::fmt ALIAS fmt::fmt)
else()
  gcdump_fetch(fmt libfmt-dev ${github}/fmtlib/fmt/archive/9.1.0.tar.gz
               5dea48d1fcddc3ec571ce2058e13910a0d4a6bab4cc09a809d8b1dd1c88ae6f2)
  gcdump_library(gcdump::fmt ${source_dir}/include ${source_dir}/src/format.cc)
endif()

find_package(simdjson CONFIG QUIET)
if(NOT simdjson_FOUND)
  gcdump_fetch(simdjson libsimdjson-dev ${github}/simdjson/simdjson/archive/v3.0.1.tar.gz
               156b1bc5eb0561b2bd166b46d191fd3d95a3e709cc63761477d3b7aec2b6e9ed)
  gcdump_library(simdjson::simdjson ${source_dir}/singleheader
                 ${source_dir}/singleheader/simdjson.cpp)
endif()

find_package(CLI11 2.1 CONFIG QUIET)
if(NOT CLI11_FOUND)
  gcdump_fetch(cli11 libcli11-dev ${github}/CLIUtils/CLI11/archive/v2.1.2.tar.gz
               26291377e892ba0e5b4972cdfd4a2ab3bf53af8dac1f4ea8fe0d1376b625c8cb)
  gcdump_library(CLI11::CLI11 ${source_dir}/include)
endif()

# Used from its headers alone, so that the command needs no library of it at run time.
find_path(GCDUMP_TOML_INCLUDE_DIR toml++/toml.h)
if(GCDUMP_TOML_INCLUDE_DIR)
  gcdump_library(gcdump::toml ${GCDUMP_TOML_INCLUDE_DIR})
else()
  gcdump_fetch(tomlplusplus libtomlplusplus-dev ${github}/marzer/tomlplusplus/archive/v3.3.0.tar.gz
               fc1a5eb410f3c67e90e5ad1264a1386d020067cfb01b633cc8c0441789aa6cf2)
  gcdump_library(gcdump::toml ${source_dir}/include)
endif()

find_package(SQLite3 3.26 QUIET)
if(SQLite3_FOUND)
  gcdump_library(gcdump::sqlite ${SQLite3_INCLUDE_DIRS})
  target_link_libraries(${target} INTERFACE ${SQLite3_LIBRARIES})
else()
  gcdump_fetch(sqlite libsqlite3-dev https://www.sqlite.org/2022/sqlite-amalgamation-3400100.zip
               49112cc7328392aa4e3e5dae0b2f6736d0153430143d21f69327788ff4efe734)
  gcdump_library(gcdump::sqlite ${source_dir} ${source_dir}/sqlite3.c)
  target_compile_definitions(${target} PRIVATE SQLITE_THREADSAFE=0 SQLITE_OMIT_LOAD_EXTENSION
                             SQLITE_ENABLE_MATH_FUNCTIONS)
endif()

if(UNIX)
  find_path(GCDUMP_CURSES_INCLUDE_DIR curses.h PATH_SUFFIXES ncursesw)
  # Static where possible, since a bundled copy would look for its other half on the system.
  find_library(GCDUMP_CURSES_LIBRARY NAMES libncursesw.a ncursesw)
  if(GCDUMP_CURSES_INCLUDE_DIR AND GCDUMP_CURSES_LIBRARY)
    gcdump_library(gcdump::curses ${GCDUMP_CURSES_INCLUDE_DIR})
    # Some systems have the functions for terminfo in a library of their own.
    find_library(GCDUMP_TERMINFO_LIBRARY NAMES libtinfow.a libtinfo.a tinfow tinfo)
    target_link_libraries(${target} INTERFACE ${GCDUMP_CURSES_LIBRARY}
                          $<$<BOOL:${GCDUMP_TERMINFO_LIBRARY}>:${GCDUMP_TERMINFO_LIBRARY}>
                          ${CMAKE_DL_LIBS})
  else()
    gcdump_fetch(ncurses libncurses-dev https://ftp.gnu.org/gnu/ncurses/ncurses-6.4.tar.gz
                 6931283d9ac87c5073f30b6290c4c75f21632bb4fc3603ac8100812bed248159)
    include(${CMAKE_CURRENT_LIST_DIR}/PinnedCurses.cmake)
  endif()
endif()

# Linked as a shared library, which a user can replace, as the LGPL asks.
if(GCDUMP_NATIVE_CAPTURE)
  find_path(GCDUMP_SECCOMP_INCLUDE_DIR seccomp.h PATH_SUFFIXES libseccomp)
  find_library(GCDUMP_SECCOMP_LIBRARY seccomp)
  if(GCDUMP_SECCOMP_INCLUDE_DIR AND GCDUMP_SECCOMP_LIBRARY)
    gcdump_library(gcdump::seccomp ${GCDUMP_SECCOMP_INCLUDE_DIR})
    target_link_libraries(${target} INTERFACE ${GCDUMP_SECCOMP_LIBRARY})
  else()
    gcdump_fetch(libseccomp libseccomp-dev
                 ${github}/seccomp/libseccomp/releases/download/v2.5.4/libseccomp-2.5.4.tar.gz
                 d82902400405cf0068574ef3dc1fe5f5926207543ba1ae6f8e7a1576351dcbdb)
    # Its configure script would also ask for make and gperf. The archive has gperf's output.
    set(generated ${PROJECT_BINARY_DIR}/_deps/libseccomp-headers)
    file(CONFIGURE OUTPUT ${generated}/configure.h CONTENT "#define HAVE_LINUX_SECCOMP_H 1\n")
    file(GLOB sources ${source_dir}/src/*.c)
    list(FILTER sources EXCLUDE REGEX "arch-syscall-dump")
    add_library(gcdump_seccomp SHARED ${sources})
    target_include_directories(gcdump_seccomp SYSTEM PUBLIC ${source_dir}/include)
    target_include_directories(gcdump_seccomp PRIVATE ${generated})
    add_library(gcdump::seccomp ALIAS gcdump_seccomp)
  endif()
endif()
