def obstacle(problem):
    return "todo"
