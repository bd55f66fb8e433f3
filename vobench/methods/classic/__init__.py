"""The seven older methods of the report's Table 3. They run until the referee stops them."""
