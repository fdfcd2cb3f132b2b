find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_package(zstd CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(simdjson CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)

add_library(gcdump::zstd ALIAS zstd::libzstd_static)
add_library(gcdump::fmt ALIAS fmt::fmt)

if(GCDUMP_NATIVE_CAPTURE)
  find_path(SECCOMP_INCLUDE_DIR seccomp.h REQUIRED)
  find_library(SECCOMP_LIBRARY NAMES libseccomp.a seccomp REQUIRED)
  add_library(gcdump::seccomp UNKNOWN IMPORTED)
  set_target_properties(gcdump::seccomp PROPERTIES IMPORTED_LOCATION ${SECCOMP_LIBRARY}
                        INTERFACE_INCLUDE_DIRECTORIES ${SECCOMP_INCLUDE_DIR})
endif()

# Used from its headers alone, so that the command needs no library of it at run time.
find_path(GCDUMP_TOML_INCLUDE_DIR toml++/toml.h REQUIRED)
add_library(gcdump_toml INTERFACE)
target_include_directories(gcdump_toml SYSTEM INTERFACE ${GCDUMP_TOML_INCLUDE_DIR})
add_library(gcdump::toml ALIAS gcdump_toml)
