def pays(problem):
    return False
