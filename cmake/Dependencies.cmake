find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_package(zstd CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(simdjson CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)

add_library(gcdump::zstd ALIAS zstd::libzstd_static)
add_library(gcdump::fmt ALIAS fmt::fmt)
