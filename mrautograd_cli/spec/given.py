GIVEN_TYPES: dict = {}
