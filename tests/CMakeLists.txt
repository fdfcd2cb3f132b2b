find_package(GTest REQUIRED)
find_package(rapidcheck CONFIG REQUIRED)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS *_test.cc)
add_executable(unit_tests ${unit_tests})
target_link_libraries(unit_tests PRIVATE gcdump_report GTest::gmock_main rapidcheck)
add_test(NAME unit COMMAND unit_tests)

if(GCDUMP_SANITIZE MATCHES "fuzzer")
  add_subdirectory(fuzz)
endif()
