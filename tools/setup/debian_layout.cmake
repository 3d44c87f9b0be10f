# CPack runs this on the installed tree, to give it what Debian's policy asks for.
set(share ${CPACK_TEMPORARY_DIRECTORY}/usr/share)
set(doc ${share}/doc/paraopt)

file(COPY_FILE ${doc}/docs/reference/licences.md ${doc}/copyright)

set(ENV{LC_ALL} C) # for the names of days and months
execute_process(COMMAND date -R OUTPUT_VARIABLE now)
file(WRITE ${doc}/changelog "paraopt (${CPACK_PACKAGE_VERSION}) unstable; urgency=low

  * Built from the source of version ${CPACK_PACKAGE_VERSION}.

 -- ${CPACK_PACKAGE_CONTACT}  ${now}")

file(GLOB pages ${share}/man/man1/*.1)
execute_process(COMMAND gzip -9n ${pages} ${doc}/changelog COMMAND_ERROR_IS_FATAL ANY)
