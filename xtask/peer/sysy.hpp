// What a SysY program needs to compile as C++: the library's declarations, and other names for C++'s keywords.

int getint();
int getch();
float getfloat();
int getarray(int values[]);
int getfarray(float values[]);
void putint(int value);
void putch(int value);
void putfloat(float value);
void putarray(int count, const int values[]);
void putfarray(int count, const float values[]);
void putf(const char *format, ...);
void starttime();
void stoptime();

#ifndef SYSY_LIBRARY
#define bool sysy_bool
#define catch sysy_catch
#define class sysy_class
#define delete sysy_delete
#define explicit sysy_explicit
#define export sysy_export
#define false sysy_false
#define friend sysy_friend
#define mutable sysy_mutable
#define namespace sysy_namespace
#define new sysy_new
#define operator sysy_operator
#define private sysy_private
#define protected sysy_protected
#define public sysy_public
#define template sysy_template
#define this sysy_this
#define throw sysy_throw
#define true sysy_true
#define try sysy_try
#define typename sysy_typename
#define using sysy_using
#define virtual sysy_virtual
#endif
