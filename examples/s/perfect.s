/* The numbers below 500 that are the sum of their proper divisors. */
{
  int n; int divisor; int sum;
  n = 2;
  do {
    sum = 0;
    divisor = 1;
    while (divisor * 2 <= n) {
      if (n / divisor * divisor == n) sum = sum + divisor;
      divisor++;
    }
    if (sum == n) print (n);
    n++;
  } while (n < 500);
}
